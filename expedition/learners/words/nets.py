"""Small neural nets that score a gap's description, and how they are fitted. A score is the log-odds of a cut."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, kernel
from expedition.support.compiled.products import product
from expedition.support.compiled.randomness import SAMPLING, streams

Net = list[Array]  # its layers. Each has a row for each input, and last its biases.


class Schedule(NamedTuple):
    steps: int
    batch: int
    rate: float  # at its highest. It falls evenly to 0.
    decay: float  # how strongly the weights are drawn to their anchor


def activations(net: Net, rows: Array) -> list[Array]:
    """The input, each hidden layer (ReLU), and last the scores as a column."""
    found = [rows]
    for layer in net:
        found.append(np.ascontiguousarray(product(found[-1], layer[:-1])))
        _activate(found[-1], layer[-1], np.float32(-np.inf if layer is net[-1] else 0))
    return found


@kernel
def _activate(values: Array, biases: Array, floor: float) -> None:
    for row in range(len(values)):
        for column in range(len(biases)):
            value = values[row, column] + biases[column]
            values[row, column] = value if value > floor else floor


def chances_of(scores: Array) -> Array:
    return (1 / (1 + np.exp(-np.clip(scores, -30, 30).astype(np.float64)))).astype(np.float32)


def gradients(net: Net, rows: Array, cuts: Array) -> Net:
    """Of the mean log-loss, by back-propagation."""
    *inputs, scores = activations(net, rows)
    errors = (chances_of(scores) - cuts[:, None]) / np.float32(len(rows))
    found = []
    for layer, values in zip(net[::-1], inputs[::-1], strict=True):
        found.append(product(np.concatenate([values.T, np.ones((1, len(rows)), np.float32)]), errors))
        if values is not rows:
            errors = product(errors, layer[:-1].T) * (values > 0)
    return found[::-1]


def fitted(start: Net, anchor: Net, rows: Array, cuts: Array, schedule: Schedule) -> Net:
    """By AdamW (Loshchilov and Hutter), on the rows in an order that is shuffled, and always the same."""
    net = [layer.copy() for layer in start]
    order = np.zeros(0, np.int64)
    batch = min(schedule.batch, len(rows))
    means = [0 * layer for layer in net]
    squares = [0 * layer for layer in net]
    seen = 0.0
    for step in range(schedule.steps):
        if len(order) < batch:
            order = np.argsort(streams(step, SAMPLING, np.arange(len(rows))))
        chosen = order[:batch]
        order = order[batch:]
        seen = seen + 0.01 * (1 - seen)
        rate = np.float32(schedule.rate * min(20 * (step + 1) / schedule.steps, 1 - step / schedule.steps))
        for k, gradient in enumerate(gradients(net, rows[chosen], cuts[chosen])):
            means[k] += np.float32(0.1) * (gradient - means[k])
            squares[k] += np.float32(0.01) * (gradient * gradient + np.float32(1e-14) - squares[k])
            pull = np.float32(schedule.decay) * (net[k] - anchor[k])
            net[k] -= rate * (means[k] / np.sqrt(squares[k] / np.float32(seen)) + pull)
    return net
