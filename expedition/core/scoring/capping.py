"""Filter-and-cap (the paper's `code:norming_etc`), without building the filtered map."""

from typing import Any

import numpy as np

from expedition.support.compiled import Array, helper, kernel

# "Strictly above" must not hang on rounding: 0.99 * (1 / 99) is not above 0.01.
MARGIN = 1.0 + 1e-11


@helper
def capped(probability: Any, scale: Any, min_probability: float) -> Any:
    """What filter-and-cap leaves of one probability, or of an array of them, given the map's `scale`."""
    scaled = probability * scale
    return scaled * (scaled > min_probability * MARGIN)


@helper
def to_fixed(value: float) -> int:
    """Sums over an array are taken in fixed point. Integer addition gives one answer in any order, so the
    processor may add several terms at once and still agree with every other machine. Sums must be under 8,192.
    """
    return int(value * 2.0**50)


@helper
def from_fixed(total: int) -> float:
    return total * 2.0**-50


@helper
def _scale_and_drop(probabilities: Array, scale: float, min_probability: float) -> tuple[float, float]:
    total = squares = 0
    for i in range(len(probabilities)):
        kept = capped(probabilities[i], scale, min_probability)
        total += to_fixed(kept)
        squares += to_fixed(kept * kept)
    return from_fixed(total), from_fixed(squares)


@helper
def filter_and_cap(probabilities: Array, min_probability: float) -> tuple[float, float, float]:
    """The factor that scales the map, then the sum and the sum of squares of what remains of it."""
    total, squares = _scale_and_drop(probabilities, 1.0, min_probability)
    if total <= 1.0 - min_probability:
        return 1.0, total, squares
    scale = (1.0 - min_probability) / total
    total, squares = _scale_and_drop(probabilities, scale, min_probability)
    return scale, total, squares


@kernel
def cap_scale(probabilities: Array, min_probability: float) -> float:
    return filter_and_cap(probabilities, min_probability)[0]


def cap_all(probabilities: Array, min_probability: float) -> Array:
    """The map after filter-and-cap, with 0 for what is filtered out."""
    values = np.ascontiguousarray(probabilities, np.float64)
    return capped(values, cap_scale(values, min_probability), min_probability)
