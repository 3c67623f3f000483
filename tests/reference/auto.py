"""`auto`, as docs/predictors.md describes it."""

import math

from tests.reference.predictors import Qs, Reference

RATES = [0.5 / 3**k for k in range(6)]


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


class Edge:
    def __init__(self, born, average):
        self.born, self.sightings, self.averages, self.trust = born, 3, [average] * 6, [1 / 6] * 6


class Auto(Reference):
    def __init__(self, min_probability=0.01):
        self.floor, self.qs, self.edges, self.weights = min_probability, Qs(2, min_probability), {}, {}
        self.trust, self.novelty, self.mass = [1 / 6] * 6, [1.0] * 6, [0.0] * 6

    def update(self, observed):
        edge, time = self.edges.get(observed), self.qs.time
        claims = edge.averages if edge else [0.15 * novelty for novelty in self.novelty]
        merits = [c / max(m + n, 1) + self.floor / 10 for c, m, n in zip(claims, self.mass, self.novelty, strict=True)]
        overall = dot(self.trust, merits)
        self.trust = [
            0.992 * t * (0.25 + 0.75 * m / overall) + 0.008 / 6 for t, m in zip(self.trust, merits, strict=True)
        ]
        self.novelty = [
            n + max(r, 1 / (time + 1.5)) * ((not edge) - n) for n, r in zip(self.novelty, RATES, strict=True)
        ]
        estimate, trials = self.qs.info(observed)
        if edge:
            edge.sightings += 1
        elif estimate > 0:
            self.edges[observed] = Edge(time - trials, 1 / (trials + 1))
        self.qs.update(observed)
        self.edges = {
            item: each
            for item, each in self.edges.items()
            if item in self.qs.queues
            and (self.qs.time % 32 or item == observed or max(each.averages) >= 0.3 * self.floor)
        }
        estimates = {item: self.step(each, item == observed, each is edge) for item, each in self.edges.items()}
        self.mass = [sum(each.averages[k] for each in self.edges.values()) for k in range(6)]
        shown = {
            i: p for i, (p, rate) in estimates.items() if p > self.floor and (p - self.floor) ** 2 > 0.2 * p * rate
        }
        claimed = sum(p for p, _ in estimates.values())
        known = 0.75 * (1 - dot(self.trust, self.novelty)) + 0.25 * min(claimed, 1)
        self.weights = {item: p * known / ((claimed + sum(shown.values())) / 2) for item, p in shown.items()}

    def step(self, edge, seen, credited):
        young = 1 / (self.qs.time + 1 - edge.born)
        merits = [math.sqrt(a + self.floor) if credited else 1 - a / 2 for a in edge.averages]
        edge.trust = [
            0.9996 * t * m / dot(edge.trust, merits) + 0.0004 / 6 for t, m in zip(edge.trust, merits, strict=True)
        ]
        edge.averages = [a + max(r, young) * (seen - a) for a, r in zip(edge.averages, RATES, strict=True)]
        says = [own * stream for own, stream in zip(edge.trust, self.trust, strict=True)]
        estimate = dot(says, edge.averages) / sum(says) * (1 - 1 / edge.sightings)
        return estimate, max(dot(says, RATES) / sum(says), young)
