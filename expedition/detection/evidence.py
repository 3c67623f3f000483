"""How strongly an item's counts in two stretches of a stream speak for a change, and how strongly they must."""

import math

from expedition.support.compiled import helper

THRESHOLD = 13.0  # nats, at sensitivity 1
# A stream of bursts has fewer chances of a false alarm, so needs this much less for each nat of inflation.
FEWER_LOOKS = 0.7


@helper
def evidence(before: float, before_steps: float, after: float, after_steps: float) -> float:
    """The log of the likelihood ratio of two probabilities against one, given the sightings in two stretches."""
    return _fit(before, before_steps) + _fit(after, after_steps) - _fit(before + after, before_steps + after_steps)


@helper
def _fit(sightings: float, steps: float) -> float:
    if sightings <= 0 or sightings >= steps:
        return 0.0
    return sightings * math.log(sightings / steps) + (steps - sightings) * math.log(1 - sightings / steps)


@helper
def weighed_evidence(before: float, before_steps: float, after: float, after_steps: float, inflation: float) -> float:
    """With sightings in bursts. One long burst of a rare item is far likelier than the ratio over the inflation
    makes it, so the evidence is held to that of a sum of bursts of random lengths (Tweedie's deviance).
    """
    score = evidence(before, before_steps, after, after_steps) / inflation
    if inflation == 1:
        return score
    if 2 * (before + after) > before_steps + after_steps:
        before, after = before_steps - before, after_steps - after
    if before * after_steps > after * before_steps:
        before, before_steps, after, after_steps = after, after_steps, before, before_steps
    excess = math.sqrt(after) - math.sqrt(before * after_steps / max(before_steps, 1.0))
    return min(score, 2 * excess * excess / (inflation - 1))


@helper
def needed_evidence(threshold: float, inflation: float) -> float:
    if inflation == 1:
        return threshold
    return threshold * (1.0 - FEWER_LOOKS * math.log(min(inflation, 64.0)) / THRESHOLD)
