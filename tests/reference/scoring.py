"""Filter-and-cap, the referee and the two losses, as in `code:norming_etc` and `fig:lowest_loss`."""

import math
from collections import deque


def scale_and_drop(prediction, alpha, p_min):
    floor = p_min * (1 + 1e-11)  # A tie is not "above", however it was rounded.
    return {item: alpha * p for item, p in prediction.items() if alpha * p > floor}


def filter_and_cap(prediction, p_min=0.01):
    filtered = scale_and_drop(prediction, 1.0, p_min)
    total = sum(filtered.values())
    return filtered if total <= 1 - p_min else scale_and_drop(filtered, (1 - p_min) / total, p_min)


def log_loss(observed, capped, marked_noise, p_min=0.01):
    if observed in capped:
        return -math.log(capped[observed])
    return -math.log(1 - sum(capped.values()) if marked_noise else p_min)


def brier(observed, capped):
    return (1 - capped.get(observed, 0.0)) ** 2 + sum(p * p for item, p in capped.items() if item != observed)


class Referee:
    def __init__(self, noise_count=2, window=None):
        self.noise_count, self.window, self.counts, self.recent = noise_count, window, {}, deque()

    def mark(self, observed):
        marked = self.counts.get(observed, 0) <= self.noise_count
        self.counts[observed] = self.counts.get(observed, 0) + 1
        if self.window:
            self.recent.append(observed)
            if len(self.recent) > self.window:
                self.counts[self.recent.popleft()] -= 1
        return marked


def score(model, items, referee=None, p_min=0.01, stop=math.inf):
    """Each step's log-loss and Brier loss."""
    referee, losses = referee or Referee(), []
    for step, item in enumerate(items):
        capped = filter_and_cap(model.predict(), p_min)
        losses.append((log_loss(item, capped, referee.mark(item), p_min), brier(item, capped)))
        if step < stop:
            model.update(item)
    return losses
