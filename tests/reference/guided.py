"""A guided trial on strings and dicts, from docs/guided.md. It shares only constants and random numbers."""

import itertools
import math
import unicodedata
from collections import Counter, defaultdict
from typing import NamedTuple

import regex

from expedition.learners import constants as shared
from expedition.learners.guided import constants
from tests.reference.trial import Random

EDGE = ""


def units(nats):
    return math.floor(nats * 1024 + 0.5)


def clusters(line):
    return regex.findall(r"\X", line)


def kind(cluster):
    return (
        "space"
        if cluster[0].isspace()
        else {"L": "letter", "M": "letter", "N": "digit"}.get(unicodedata.category(cluster[0])[0])
    )


def runs(line):
    return [(name, list(run)) for name, run in itertools.groupby(clusters(line), kind)]


class Cues:
    def __init__(self, lines=(), scale=1.0):
        self.weights, self.mean, self.cue, self.unknown, self.surprisal = {}, 0, 0, units(3), {}
        if not lines:
            return
        chunks = [run for line in lines for name, run in runs(line) if name != "space"]
        counts = Counter(gram for chunk in chunks for _, gram in self.grams(chunk))
        counts[EDGE,] = len(chunks) + 1  # Neighbouring chunks share an edge.
        singles = {gram[0]: count for gram, count in counts.items() if len(gram) == 1}
        total = sum(singles.values())
        entropy = max(sum(n / total * math.log(total / n) for n in singles.values()), constants.LEAST_ENTROPY)
        edge_rate, following, preceding = (
            singles[EDGE] / (total - singles[EDGE] + 1),
            defaultdict(dict),
            defaultdict(dict),
        )
        for gram, count in counts.items():
            if count > 1:
                following[gram[:-1]][gram[-1]] = preceding[gram[1:]][gram[0]] = count

        def weight(gram, neighbours):
            n, frequency = counts[gram], math.log(counts[gram]) / entropy
            nats = (constants.BY_FREQUENCY if len(gram) > 1 else constants.BY_FREQUENCY_OF_ONE) * frequency
            if len(gram) < 5:
                branching = math.log(n) - sum(m * math.log(m) for m in neighbours.values()) / n
                nats += constants.BY_BRANCHING * branching / entropy
                nats += constants.BY_ENDING * math.log((neighbours.get(EDGE, 0) + 0.5) / (n * edge_rate + 0.5))
            return units(nats)

        for gram in (gram for gram, count in counts.items() if count > 1):
            frequency = math.log(counts[gram]) / entropy
            short, past = (
                constants.JUST_INSIDE * frequency * (len(gram) > 1),
                constants.JUST_OUTSIDE * frequency * (len(gram) < 5),
            )
            self.weights[gram] = [
                weight(gram, preceding[gram]),
                weight(gram, following[gram]),
                units(short),
                units(past),
            ]
        inner = [weight for chunk in chunks for weight in self.within(chunk)]
        cue = (
            constants.MEAN_CUE
            - constants.MEAN_CUE_BY_ENTROPY / entropy
            + constants.MEAN_CUE_BY_SCALE * math.log2(scale)
        )
        self.cue, self.unknown = (
            units(cue - sum(inner) / max(len(inner), 1) / 1024),
            units(math.log(total + 1) / max(scale, 1)),
        )
        self.surprisal = {
            symbol: units(max(math.log(total / n), 0.1) / max(scale, 1)) for symbol, n in singles.items() if n > 1
        }
        marking = [
            own for own in map(clusters, lines) if sum(kind(c) == "space" for c in own) * shared.SPACED >= len(own)
        ]
        for letter, n in Counter(c for own in marking for c in own if kind(c) == "letter" and singles[c] > 1).items():
            for side in (0, 1):
                self.weights[letter,][side] += units(
                    constants.WITHIN_WORD / 2 * min(max(2 * scale - 1, 0), 1) * n / singles[letter]
                )

    @staticmethod
    def grams(chunk):
        padded = (EDGE, *chunk, EDGE)
        return [(i, padded[i:j]) for i, j in itertools.combinations(range(len(padded) + 1), 2) if j - i <= 5]

    def within(self, chunk):
        """The summed weights at each gap inside a chunk."""
        weights = Counter()
        for start, gram in self.grams(chunk):
            (before, after, short, past), end = self.weights.get(gram, [0] * 4), start + len(gram)
            for gap, weight in (
                (start - 1, past),
                (start, before),
                (start + 1, short),
                (end - 1, short),
                (end, after),
                (end + 1, past),
            ):
                weights[gap] += weight
        return [weights[gap] for gap in range(2, len(chunk) + 1)]

    def of(self, line):
        """The cue before each cluster, or None at a border."""
        found, after_space = [], False
        for name, run in runs(line):
            inside = {"space": [None] * len(run), "digit": [units(constants.WITHIN_WORD)] * len(run)}.get(name)
            found.append(units(constants.AFTER_SPACE) if after_space else None)
            found += inside[1:] if inside else [weight + self.cue for weight in self.within(run)]
            after_space = name == "space"
        return found


class Step(NamedTuple):
    score: int
    pieces: tuple


class Trial:
    def __init__(self, lines, episodes, predictor, seed=0, scale=1.0):
        self.scale, self.parts, self.last, self.log = scale, {}, Counter(), []
        self.memory, self.uses, self.pairs, self.bits = {}, Counter(), Counter(), []
        self.cues, self.weights, self.models = Cues(), {}, defaultdict(predictor)
        for episode in range(1, episodes + 1):
            line = lines[Random(seed, 0, episode).state % len(lines)]
            for old in [old for old, (when, _) in self.memory.items() if when <= episode // 3]:
                self.count(self.memory.pop(old)[1], -1)
            if again := line in self.memory:
                self.count(self.memory.pop(line)[1], -1)
            known = set(self.parts)
            for cluster in clusters(line):
                for i, character in enumerate(cluster):
                    self.parts.setdefault(character, ())
                    self.parts.setdefault(cluster[: i + 1], (cluster[:i], character))
            pieces = self.best(line, lambda text, episode=episode: self.last[text] > episode // 3)
            self.bits.append(self.code_length(pieces, known))
            self.memory[line] = episode, pieces
            self.count(pieces, 1)
            for piece in pieces:
                self.last[piece] = episode
            if episode > 25:
                self.compose(line, pieces, again, episode)
            for left, right in itertools.pairwise(pieces):
                self.log.append((episode, left, right))
                self.models[left].update(right)
            if episode < episodes and episode in [25 << k for k in range(12)]:
                self.cues = Cues(list(self.memory), scale)
                self.trust()

    def code_length(self, pieces, known):
        """Each piece after the one before; whether the line ends there; and the spelling of a new piece."""
        total, bits = self.uses.total() + shared.UNUSED_COUNT * (len(known) + 1), 0
        ending = (len(self.memory) + 1) / (self.uses.total() + 2)
        for before, piece in itertools.pairwise([None, *pieces]):
            weights, prior = self.weights.get(before, {}), (self.uses[piece] + shared.UNUSED_COUNT) / total
            bits -= math.log2(weights.get(piece, 0) + (1 - sum(weights.values())) * prior)
            if piece not in known:
                bits += len(piece) * math.log2(2 * 0x110000)
                total += shared.UNUSED_COUNT
                known.add(piece)
        return bits - math.log2(ending) - (len(pieces) - 1) * math.log2(1 - ending), sum(map(len, pieces))

    def count(self, pieces, step):
        for piece in pieces:
            self.uses[piece] += step
        for pair in itertools.pairwise(pieces):
            self.pairs[pair] += step

    def trust(self, doubt=shared.EDGE_SMOOTHING):
        self.weights = {
            source: {
                target: (p * self.uses[source] - 1) / (self.uses[source] + doubt)
                for target, p in model.predict().items()
                if p * self.uses[source] > 1 and self.uses[target]
            }
            for source, model in self.models.items()
        }

    def best(self, line, offered):
        own, total, beam = clusters(line), self.uses.total() + 1, constants.BEAM * 1024
        gaps = [units(constants.AT_BORDER) if cue is None else cue for cue in self.cues.of(line)]
        sizes = [1024 if kind(c) == "space" else self.cues.surprisal.get(c, self.cues.unknown) for c in own]
        ending = [[Step(0, ())], *([] for _ in own)]  # the latest first
        for start, end in itertools.combinations(range(len(own) + 1), 2):
            text = "".join(own[start:end])
            if end > start + 1 and not offered(text):
                continue
            uses, size = (
                self.uses[text] or shared.UNUSED_COUNT,
                (sum(sizes[start:end]) // 128 + 0.5) / 8 / constants.WORD_NATS,
            )
            score = units(constants.PROBABILITY_WEIGHT * math.log(uses)) + units(
                -constants.PROBABILITY_WEIGHT * math.log(constants.TYPICAL_PROBABILITY * total)
            )
            score += units(constants.SHORT_PENALTY * math.log(size) - constants.LONG_PENALTY * size**2)
            score += gaps[start] + units(constants.ONE_CLUSTER) * (end == start + 1)
            top = max(step.score for step in ending[start])
            if any(top + score < step.score - beam for step in ending[end]):
                continue
            options = []
            for with_edge, step in itertools.product((0, 1), ending[start]):
                weights = self.weights.get(step.pieces[-1] if step.pieces else None, {})
                lift = 1 - sum(weights.values()) + with_edge * weights.get(text, 0) / (uses / total)
                if step.score >= top - beam:
                    options.append(
                        Step(
                            step.score + score + units(constants.PROBABILITY_WEIGHT * math.log(lift)),
                            (*step.pieces, text),
                        )
                    )
            ending[end].insert(0, max(options, key=lambda step: step.score))
        return max(ending[-1], key=lambda step: step.score).pieces

    def compose(self, line, pieces, again, episode):
        gaps, place, left = self.cues.of(line), 0, pieces[0]
        for before, right in itertools.pairwise(pieces):
            cue = gaps[place := place + len(clusters(before))]
            if cue is None:
                met, uses = self.pairs[before, right], math.sqrt(self.uses[before] * self.uses[right])
                wanted = met >= shared.PHRASE_MEETINGS and met * (self.scale - 1) >= shared.PHRASE_SHARE * uses
                ends = (place - len(clusters(left)), place + len(clusters(right)))
                wanted &= (
                    all(([*gaps, None][end] or 0) >= constants.CHAIN_BELOW * 1024 for end in ends) and right[-1] != " "
                )
            else:
                wanted = cue < constants.COMPOSE_BELOW * 1024 and (again or self.pairs[before, right] > 1)
            if wanted := wanted and len(left + right) <= 64:
                self.parts.setdefault(left + right, (left, right))
                self.last[left + right] = episode
            left = left + right if wanted and cue is not None and cue < constants.CHAIN_BELOW * 1024 else right
