"""The forecaster in plain Python, with contexts as tuples and nothing ever forgotten. Averages are 32-bit floats."""

import math
import struct
import unicodedata
from collections import Counter, defaultdict

from expedition.forecasting import constants as c

VOTERS = ("slow", "fast", "last", "counts", "new")
START = object()


def single(value):
    return struct.unpack("f", struct.pack("f", value))[0]


class Context:
    def __init__(self):
        self.seen, self.run, self.last, self.counts = 0, 0, None, Counter()
        self.items, self.slow, self.fast = [], [], []

    def claims(self, voter):
        if voter == "counts":
            total = self.counts.total()
            return {item: count / total for item, count in self.counts.items()}
        return {self.last: 1.0} if voter == "last" else dict(zip(self.items, getattr(self, voter), strict=True))

    def update(self, item):
        self.run = min(self.run + 1, 3) if self.seen and self.last == item else 0
        self.seen, self.last = self.seen + 1, item
        if item not in self.items and len(self.items) < c.SLOTS:
            self.items, self.slow, self.fast = [*self.items, item], [*self.slow, 0.0], [*self.fast, 0.0]
        elif item not in self.items:
            weakest = min(range(c.SLOTS), key=lambda slot: self.slow[slot] + 0.1 * self.fast[slot])
            self.items[weakest], self.slow[weakest], self.fast[weakest] = item, 0.0, 0.0
            self.slow, self.fast = ([single(p / sum(own)) for p in own] for own in (self.slow, self.fast))
        for averages, least in ((self.slow, c.SLOW_RATE), (self.fast, c.FAST_RATE)):
            for slot, other in enumerate(self.items):
                averages[slot] = single(
                    averages[slot] + max(1 / self.seen, least) * ((other == item) + 1e-12 - averages[slot])
                )


class Forecaster:
    def __init__(self, text=False):
        self.text, self.contexts, self.cells, self.serials = text, {}, {}, {START: 0}
        self.histories, self.misses = defaultdict(list), (False, False)

    def names(self, case):
        history = self.histories[case]
        recent = tuple([START] * c.WINDOW + history[-c.WINDOW :])
        names = [recent[len(recent) - order :] for order in c.ORDERS]
        if self.text:
            words = [""]
            for character in reversed(history):
                if unicodedata.category(character)[0] in "LMN":
                    words[-1] += character
                elif len(words) == 1 or words[-1]:
                    words.append("")
                if len(words) > c.WORDS:
                    break
            words += [""] * c.WORDS
            return [*names, *((recent[-1], *words[: k + 1]) for k in range(c.WORDS)), recent[-2]]
        bags = [frozenset(Counter(recent[-size:]).items()) for size in c.BAGS]
        members = frozenset(self.serials[item] % 64 for item in set(history))
        return [*names, *((bag, recent[-1]) for bag in bags[:-1]), bags[-1], members, (case, recent[-1])]

    def active(self, case):
        """Each context in use, by its place, with its name."""
        found = {}
        for place, name in enumerate(self.names(case)):
            if not c.WAITS_FOR[place] or found.get(c.WAITS_FOR[place]) in self.contexts:
                found[place] = place, name
        return found

    def voters(self, case):
        """For each voter: its context's place and its name, its cells, its weight, and its claims."""
        known = {place: self.contexts[name] for place, name in self.active(case).items() if name in self.contexts}
        if not known:
            return [((0, "new"), [], 1.0, {START: 1.0})]
        longest, last = max(place for place in known if place < len(c.ORDERS)), [START, *self.histories[case][-1:]][-1]
        found = []
        for place, own in known.items():
            grade = sum(own.seen > edge for edge in (1, 2, 3, 5, 9, 23, 99))
            variety = min(len(own.items), 3) - 1 + (len(own.items) == c.SLOTS)
            situations = [
                (grade, variety),
                (min(len(known[longest].items), 3), longest, own.run),
                (own.last == known[longest].last, own.last == last, self.misses),
                self.serials[last] % 256,
                self.serials[own.last] % 256,
            ]
            first = c.FOR_LENGTH * (place if place < len(c.ORDERS) else 3)
            first += c.FOR_VARIETY * math.log1p(variety) / (1 + 0.3 * grade)
            for number, voter in enumerate(VOTERS):
                if (voter == "counts" and not own.counts) or (voter == "new" and place):
                    continue
                starts = [single(first + c.FOR_FAST * number) * (number < 3), 0.0, 0.0, 0.0, 0.0]
                cells = [
                    self.cells.setdefault((place, voter, table, situation), [start, c.RATE])
                    for table, (situation, start) in enumerate(zip(situations, starts, strict=True))
                ]
                weight = (1 + sum(score for score, _ in cells) / 64) ** 64
                found.append(((place, voter), cells, weight, {START: 1.0} if voter == "new" else own.claims(voter)))
        return found

    def update(self, item, case=None):
        """Returns the probability that the item had, and the guess."""
        voters, shares, favourites = self.voters(case), Counter(), Counter()
        total = sum(weight * sum(claims.values()) for _, _, weight, claims in voters)
        for (_, voter), _, weight, claims in voters:
            for other, claim in claims.items():
                shares[other] += weight * claim / total
                if voter in VOTERS[:3]:
                    favourites[other] += weight * claim
        guess = max((other for other, _ in favourites.most_common(c.SHORTLIST)), key=shares.get, default=None)
        observed = item if item in self.serials else START
        gradients = [
            weight / total * (claims.get(observed, 0.0) / shares[observed] - 1) for *_, weight, claims in voters
        ]
        squares = Counter()
        for ((place, _), *_), gradient in zip(voters, gradients, strict=True):
            squares[place] = max(squares[place], gradient**2)
        for ((place, _), cells, *_), gradient in zip(voters, gradients, strict=True):
            for cell in cells * (squares[place] > c.LEAST_GRADIENT**2):
                rate = max(cell[1] * max(1 - c.FALL * (cell[1] * gradient) ** 2, 0.5), c.LEAST_RATE)
                cell[:] = single(min(max(cell[0] + rate * gradient, -c.MOST_SCORE), c.MOST_SCORE)), single(rate)
        contexts = {place: self.contexts.setdefault(name, Context()) for place, name in self.active(case).items()}
        for context in contexts.values():
            context.update(item)
        for place in sorted(contexts.keys() & range(c.COUNTED), reverse=True):
            contexts[place].counts[item] += 1
            if contexts[place].counts[item] > 1:
                break
        self.serials.setdefault(item, len(self.serials))
        self.histories[case].append(item)
        self.misses = self.misses[1], guess != item
        return shares[START] if observed is START else min(shares[item], shares[guess]), guess
