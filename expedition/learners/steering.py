"""How far the predictors' edges are trusted: P(b after a) = weight(a, b) + rest(a) × prior(b)."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, helper
from expedition.support.compiled.hashing import new_table, pair_key, place_of

TRUSTED = np.dtype([("source", np.int32), ("target", np.int32), ("weight", np.float64)])
_WEIGHT = np.dtype([("key", np.int64), ("weight", np.float64)])
_SOURCE = np.dtype([("rest", np.float64), ("targets", np.int64)])  # a bit for each target, to spare lookups


class Steering(NamedTuple):
    weights: Array  # a hash table
    sources: Array  # [concept], and then one for every later or unknown concept


def trusted(edges: Array | dict[str, Array], uses: Array, doubt: float) -> Array:
    """The weights of a table of `source`, `target` and `probability`, whose sum for a source is at most 1.

    An edge stands for its probability times its source's uses. One such use is discounted, since it may be
    the very line at hand, and the priors have the say of `doubt` more.
    """
    own = uses[edges["source"]]
    weights = (edges["probability"] * own - 1) / (own + doubt)
    kept = np.flatnonzero((weights > 0) & (uses[edges["target"]] > 0))
    table = np.empty(len(kept), TRUSTED)
    table["source"] = edges["source"][kept]
    table["target"] = edges["target"][kept]
    table["weight"] = weights[kept]
    return table


def new_steering(table: Array) -> Steering:
    source, target = table["source"].astype(np.int64), table["target"].astype(np.int64)
    weights = np.empty(len(table), _WEIGHT)
    sources = np.zeros(source.max(initial=-1) + 2, _SOURCE)
    weights["key"] = pair_key(source, target)
    weights["weight"] = table["weight"]
    sources["rest"] = 1.0 - np.bincount(source, table["weight"], len(sources))
    np.bitwise_or.at(sources["targets"], source, 1 << (target & 63))
    return Steering(new_table(weights), sources)


@helper
def source_of(steering: Steering, concept: int) -> int:
    """The concept's row of `sources`."""
    return concept if 0 <= concept < len(steering.sources) else len(steering.sources) - 1


@helper
def rest_of(steering: Steering, concept: int) -> float:
    return steering.sources[source_of(steering, concept)].rest


@helper
def weight_of(steering: Steering, source: int, target: int) -> float:
    if target < 0 or not steering.sources[source_of(steering, source)].targets >> (target & 63) & 1:
        return 0.0
    return steering.weights[place_of(steering.weights, pair_key(source, target))].weight
