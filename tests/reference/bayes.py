"""`bayes`, as docs/predictors.md describes it."""

from collections import Counter
from dataclasses import dataclass, field

from tests.reference.predictors import Qs, Reference

OTHER = object()


@dataclass
class Hypothesis:
    posterior: float
    changes: float = 0.0
    age: float = 0.0
    hits: Counter = field(default_factory=Counter)


def hazard(changes, time):
    return (changes + 0.3) / (time + 20)


class Bayes(Reference):
    def __init__(self, cautious=False, min_probability=0.01, most=12):
        self.cautious, self.floor, self.most = cautious, min_probability, most
        self.qs, self.weights, self.hypotheses = Qs(2, min_probability), {}, [Hypothesis(1.0)]
        self.credit, self.strength = {OTHER: 1.0}, 3.0

    def prior(self):
        total = sum(self.credit.values())
        return {item: self.strength * credit / total for item, credit in self.credit.items()}

    def estimate(self, hypothesis, item, prior):
        return (hypothesis.hits[item] + prior[item]) / (hypothesis.age + self.strength)

    def update(self, observed):
        item = observed if observed in self.credit else OTHER
        self.weigh(item)
        if item is OTHER and len(cells := self.qs.queues.get(observed, ())) == 2:
            self.admit(observed, [0, cells[0], cells[0] + cells[1]])
        self.qs.update(observed)
        if len(self.hypotheses) == self.most:
            self.merge()
        self.add_hypothesis()
        if self.qs.time % 32 == 0 or self.qs.time % 1000 == 0:
            self.sweep(observed)
        self.publish()

    def weigh(self, item):
        prior, held = self.prior(), self.hypotheses
        joint = [h.posterior * self.estimate(h, item, prior) for h in held]
        share = sum(h.posterior * prior[item] / (h.age + self.strength) for h in held) / sum(joint)
        for h, own in zip(held, joint, strict=True):
            h.posterior = own / sum(joint)
        step = 0.6 * (share - sum(h.posterior * self.strength / (h.age + self.strength) for h in held))
        self.strength = min(max(self.strength * (2 + step) / (2 - step), 3), 300)
        self.credit = {each: credit * (1 - 0.005 * share) for each, credit in self.credit.items()}
        self.credit[item] += share
        self.credit[OTHER] += 1e-6
        for h in held:
            h.age += 1
            h.hits[item] += 1

    def admit(self, item, steps_ago):
        self.credit[item] = 0.5
        for h in self.hypotheses:
            h.hits[item] = min(sum(min(max(h.age - ago, 0), 1) for ago in steps_ago), h.hits[OTHER])
            h.hits[OTHER] -= h.hits[item]

    def merge(self):
        def cost(k):
            old, young = self.hypotheses[k : k + 2]
            return min(old.posterior, young.posterior) * (1 - young.age / old.age) ** 2

        k = min(range(self.most - 1), key=cost)
        old, young = self.hypotheses[k], self.hypotheses.pop(k + 1)
        old.posterior += young.posterior
        share = young.posterior / old.posterior
        old.age += share * (young.age - old.age)
        old.changes += share * (young.changes - old.changes)
        for item in self.credit:
            old.hits[item] += share * (young.hits[item] - old.hits[item])

    def add_hypothesis(self):
        leaving = [h.posterior * hazard(h.changes, self.qs.time) for h in self.hypotheses]
        changes = sum(own * (h.changes + 1) for h, own in zip(self.hypotheses, leaving, strict=True)) / sum(leaving)
        for h, own in zip(self.hypotheses, leaving, strict=True):
            h.posterior += 1e-30 - own
        self.hypotheses.append(Hypothesis(sum(leaving), changes))

    def sweep(self, observed):
        prior = self.prior()
        for item in [each for each in prior if each is not OTHER]:
            now = sum(h.posterior * h.hits[item] / (h.age + self.strength) for h in self.hypotheses)
            rare = max(now, 0.3 * prior[item] / self.strength) < 0.2 * self.floor
            if (rare and item != observed) or item not in self.qs.queues:
                del self.credit[item]
                for h in self.hypotheses:
                    h.hits[OTHER] += h.hits.pop(item, 0)

    def publish(self):
        prior, held = self.prior(), self.hypotheses
        each = {i: [(self.estimate(h, i, prior), h.posterior) for h in held] for i in prior if i is not OTHER}
        if self.cautious:
            means = {item: sum(p * weight for p, weight in own) for item, own in each.items()}
            noise = sum(h.posterior / (h.age + self.strength) for h in held)
            shown = {i: p for i, p in means.items() if max(p - self.floor, 0) ** 2 > 0.15 * noise * p}
            self.weights = {i: p * 2 / (1 + sum(shown.values()) / sum(means.values())) for i, p in shown.items()}
        else:
            medians = {item: weighted_median(own) for item, own in each.items()}
            self.weights = {item: p / max(sum(medians.values()), 1) for item, p in medians.items()}


def weighted_median(pairs):
    below = 0.0
    for value, weight in sorted(pairs):
        below += weight
        if below >= 0.5:
            return value
