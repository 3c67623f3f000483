"""The paper's predictors, box by box. Queues here count, as in `fig:queues`; the product's use time stamps."""

import math
from collections import deque


def decay_rate(rate, min_rate):
    return max(1 / (1 / rate + 1.0), min_rate)


class Reference:
    def predict(self):
        return self.weights

    def probability(self, item):
        return self.weights.get(item, 0.0)


class HarmonicEma(Reference):
    def __init__(self, min_rate=0.01, max_rate=1.0, min_probability=0.01):
        self.weights, self.rate, self.min_rate, self.time = {}, max_rate, min_rate, 0
        self.keep = round(1.5 / min_probability)

    def update(self, observed):
        for item in self.weights:
            self.weights[item] *= 1 - self.rate
        self.weights[observed] = self.weights.get(observed, 0.0) + self.rate
        self.rate = decay_rate(self.rate, self.min_rate)
        self.time += 1
        if self.time % 1000 == 0:
            ranked = sorted((i for i, w in self.weights.items() if w >= 1e-12), key=self.weights.get)
            kept = set(ranked[-self.keep :] if len(ranked) >= 2 * self.keep else ranked)
            self.weights = {item: weight for item, weight in self.weights.items() if item in kept}


class Ema(HarmonicEma):
    def __init__(self, rate=0.01, min_probability=0.01):
        super().__init__(rate, rate, min_probability)


def get_pr(cells):
    return (len(cells) - 1) / (sum(cells) - 1) if len(cells) > 1 else 0.0


class Qs:
    def __init__(self, capacity=3, min_probability=0.01):
        self.queues, self.capacity, self.time = {}, capacity, 0
        self.keep = round(1.5 / min_probability)

    def update_queues(self, observed):
        self.time += 1
        self.queues.setdefault(observed, [])
        for item, cells in self.queues.items():
            if item == observed:
                cells.insert(0, 1)
                del cells[self.capacity :]
            else:
                cells[0] += 1

    def prune(self):
        ranked = sorted((i for i, q in self.queues.items() if q[0] <= 100_000), key=lambda i: self.queues[i][0])
        kept = ranked[: self.keep] if len(ranked) >= 2 * self.keep else ranked
        self.queues = {item: self.queues[item] for item in kept}

    def update(self, observed):
        self.update_queues(observed)
        if self.time % 1000 == 0:
            self.prune()

    def info(self, item):
        cells = self.queues.get(item, [])
        return get_pr(cells), sum(cells)

    def predict(self):
        return {item: get_pr(cells) for item, cells in self.queues.items()}

    def probability(self, item):
        return self.info(item)[0]


class Box:
    def __init__(self, window=100):
        self.queue, self.counts, self.window = deque(), {}, window

    def update(self, observed):
        self.counts[observed] = self.counts.get(observed, 0) + 1
        self.queue.append(observed)
        if len(self.queue) > self.window:
            oldest = self.queue.popleft()
            self.counts[oldest] -= 1
            if self.counts[oldest] == 0:
                del self.counts[oldest]

    def predict(self):
        return {item: count / len(self.queue) for item, count in self.counts.items()}

    def probability(self, item):
        return self.counts[item] / len(self.queue) if item in self.counts else 0.0


def kl(p, q):
    total = 0.0
    for a, b in ((p, q), (1 - p, 1 - q)):
        if a > 0:
            total += a * math.log(a / b) if b > 0 else math.inf
    return total


class Dyal(Reference):
    def __init__(self, min_rate=0.001, capacity=3, threshold=5.0, min_probability=0.01):
        self.qs, self.weights, self.rates = Qs(capacity, min_probability), {}, {}
        self.min_rate, self.threshold, self.min_probability = min_rate, threshold, min_probability
        self.resets = []

    def update(self, observed):
        q_prob, q_count = self.qs.info(observed)
        self.qs.update_queues(observed)
        free = self.weaken_edges(observed)
        if q_prob > 0:
            weight = self.weights.get(observed, 0.0)
            if self.significantly_high(weight, q_prob, q_count):
                self.rates[observed] = 1 / q_count
                self.resets.append((self.qs.time, observed))
                delta = min(q_prob - weight, free)
            else:
                delta = min((1 - weight) * self.rates[observed], free)
                self.rates[observed] = decay_rate(self.rates[observed], self.min_rate)
            self.weights[observed] = delta + weight
        if self.qs.time % 1000 == 0:
            self.qs.prune()
            for item in [item for item in self.weights if item not in self.qs.queues]:
                del self.weights[item], self.rates[item]

    def weaken_edges(self, observed):
        used = 0.0
        for item, rate in list(self.rates.items()):
            if item != observed:
                q_prob, q_count = self.qs.info(item)
                if max(self.weights[item], q_prob) < self.min_probability:
                    del self.weights[item], self.rates[item]
                    continue
                if self.significantly_low(self.weights[item], q_prob, q_count):
                    self.weights[item], self.rates[item] = q_prob, 1 / q_count
                    self.resets.append((self.qs.time, item))
                else:
                    self.weights[item] = (1 - rate) * self.weights[item]
                    self.rates[item] = decay_rate(rate, self.min_rate)
            used += self.weights[item]
        return max(1.0 - used, 0.0)

    def significantly_high(self, weight, q_prob, q_count):
        return weight == 0 or (q_prob > weight and q_count * kl(q_prob, weight) >= self.threshold)

    def significantly_low(self, weight, q_prob, q_count):
        return weight > q_prob and q_count * kl(q_prob, weight) >= self.threshold
