"""The `words` learner's judging of gaps on strings and dicts, from docs/words.md, for lower-case letters and signs.

Where the product subtracts a place's own counts by formula, this takes them out of a copy and counts what is left.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict

import numpy as np

EDGE, NEVER = "#", -1e9
SIGNS = {".": 2, ",": 2, "-": 3, "'": 4}


def log(value):
    mantissa, exponent = math.frexp(value)
    fraction = 2 * mantissa - 1
    return (exponent - 1 + fraction + 0.3466 * fraction * (1 - fraction)) * math.log(2)


def entropy(counts):
    total = sum(counts)
    return log(total) - sum(n * log(n) for n in counts) / total


def runs_of(stretch):
    """Where each run of letters starts, and the run with an edge at both ends."""
    for letters, places in itertools.groupby(range(len(stretch)), lambda i: stretch[i].isalpha()):
        if letters:
            own = list(places)
            yield own[0], EDGE + stretch[own[0] : own[-1] + 1] + EDGE


def grams_at(run, gap):
    """Each gram that touches the gap before `run[gap]`, or None if it would cross an edge; and the gap's place."""
    for length in range(1, 6):
        for before in range(length + 1):
            fits = gap - before >= 0 and gap - before + length <= len(run)
            yield run[gap - before : gap - before + length] if fits else None, before


def forward(net, row):
    values = [np.array(row)]
    for layer in net:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], -np.inf if layer is net[-1] else 0))
    return values[-2], values[-1][0]


class Counts:
    def __init__(self, runs):
        self.grams = Counter(run[i : i + n] for run in runs for n in range(1, 6) for i in range(len(run) - n + 1))
        self.beside = defaultdict(Counter)
        for gram, count in self.grams.items():
            if len(gram) > 1:
                self.beside[0, gram[:-1]][gram[-1]] = self.beside[1, gram[1:]][gram[0]] = count
        letters = [n for gram, n in self.grams.items() if len(gram) == 1 and gram != EDGE]
        self.letters, self.entropy = sum(letters), max(entropy(letters), 1)
        self.edge_rate, self.means = len(runs) / self.letters, np.zeros(54)
        self.means = np.mean([self.measures(run, gap, 1) for run in runs for gap in range(2, len(run) - 1)], axis=0)

    def measures(self, run, gap, own):
        row = []
        for side in (0, 1):
            across = run[gap - side]
            smooth, edges, chance = self.entropy, self.edge_rate, (self.grams[across] - own + 0.5) / self.letters
            for length in range(1, 5):
                context = run[gap : gap + length] if side else run[max(gap - length, 0) : gap]
                seen = self.beside[side, context] - Counter({across: own}) if len(context) == length else Counter()
                count, kinds, raw = seen.total(), len(seen), entropy(seen.values()) if seen else 0
                if seen:
                    smooth = (count * raw + (kinds + 1) * smooth) / (count + kinds + 1)
                    chance = (seen[across] + (kinds + 1) * chance) / (count + kinds + 1)
                    edges = (seen[EDGE] + 8 * edges) / (count + 8)
                row += [log(count + 1) / 3, *np.array([2 * raw, 2 * smooth, -log(chance)]) / self.entropy]
                row += [log(edges / self.edge_rate + 0.02), 2 * kinds / (count + 1)]
        for before, after in ((1, 1), (2, 2), (2, 3), (3, 2), (1, 4), (4, 1)):
            fits = before <= gap <= len(run) - after
            row.append(log(self.grams[run[gap - before : gap + after]] - own + 1) / 3 if fits else 0)
        return np.array(row) - self.means

    def describe(self, run, gap, own):
        row = [*self.measures(run, gap, own)]
        for other in (gap - 1, gap - 2, gap + 1, gap + 2):
            row += [*self.measures(run, other, own)[[20, 21, 44, 45]]] if 2 <= other < len(run) - 1 else [0] * 4
        distances = min(gap - 1, 12), min(len(run) - 1 - gap, 12)
        return [*row, *(2 / each for each in distances), *(each / 6 - 1 for each in distances)]


def describe_signs(stretch, gap):
    far_left, left, right, far_right = f"  {stretch}  "[gap : gap + 4]
    row = [0] * 12
    for side, sign in enumerate((left, right)):
        if not sign.isalpha():
            row[6 * side + (1 if sign.isdigit() else SIGNS.get(sign, 5))] = 2
    for sign in (far_left, far_right):
        row += [0, 2 * sign.isdigit(), 2 * (not sign.isalpha())]
    return [*row, 0, 2 * (left == right), 2 * (not (left + right).isalpha())]


class Feedback:
    """From each run's scores, which have an entry for the gap before each of its symbols."""

    def __init__(self, counts, scored):
        self.counts, self.cuts, self.words, inner = counts, defaultdict(float), Counter(), []
        for run, scores in scored:
            inner += (own := [1 / (1 + math.exp(-scores[gap])) for gap in range(2, len(run) - 1)])
            for gap, chance in enumerate([1, *own, 1], 1):
                for place in grams_at(run, gap):
                    self.cuts[place] += chance
            self.words.update(run[start:end] for start, end in self.spans(run, scores))
        self.mean, self.total = (sum(inner) + 0.5) / (len(inner) + 1), self.words.total() + 1
        self.spelling = Counter(pair for word in self.words for pair in itertools.pairwise(f"<{word}>"))
        self.uses = Counter(letter for word in self.words for letter in word)
        self.ending = (len(self.words) + 1) / (self.uses.total() + 2)
        self.new = log((list(self.words.values()).count(1) + 1) / (self.total + 1))

    @staticmethod
    def spans(run, scores):
        return list(itertools.pairwise([1, *(i for i in range(2, len(run) - 1) if scores[i] > 0), len(run) - 1]))

    def speller(self, run, spans):
        """The scores of opening a new word at each letter, of going on to it, and of ending after it."""
        opens, continues, closes, stays = {}, {}, {}, {}
        for i in range(1, len(run) - 1):
            [(start, end)] = [span for span in spans if span[0] <= i < span[1]] or [(0, 0)]
            own, letter = 1 / self.words[run[start:end]] if spans else 0, run[i]
            prior = 20 * (self.counts.grams[letter] - bool(spans) + 0.5) / self.counts.letters
            first = self.spelling["<", letter] - own * (i == start)
            opens[i] = self.new + log((first + prior) / (len(self.words) + 20))
            last, uses = self.spelling[letter, ">"] - own * (i == end - 1), self.uses[letter] - own
            ending = (last + 3 * self.ending) / (uses + 3)
            closes[i], stays[i] = log(ending), max(1 - ending, 0.01) / (uses - last + 20)
            if i > 1:
                continues[i] = log((self.spelling[run[i - 1], letter] - own * (i > start) + prior) * stays[i - 1])
        return lambda a, b: opens[a] + sum(continues[i] for i in range(a + 1, b)) + closes[b - 1]

    def describe(self, run, scores, counted):
        """A row for each gap between two letters."""
        spans, last = self.spans(run, scores), len(run) - 1
        spelled = functools.cache(self.speller(run, spans * counted))

        @functools.cache
        def uses(a, b):
            return self.words[run[a:b]] - (counted and (a, b) in spans)

        @functools.cache
        def known(a, b):
            return log((uses(a, b) - 0.5) / self.total) if uses(a, b) else NEVER

        @functools.cache
        def best(a, b):
            return max(max(known(a, c), spelled(a, c)) + best(c, b) for c in range(a + 1, b + 1)) if a < b else 0

        for gap in range(2, last):
            row, own = [], counted / (1 + math.exp(-scores[gap]))
            for gram, before in grams_at(run, gap):
                count = self.counts.grams[gram] - counted
                row.append(3 * ((self.cuts[gram, before] - own + self.mean) / (count + 1) - self.mean) if gram else 0)
            crossing = [(a, b) for a in range(1, gap) for b in range(gap + 1, last + 1)]
            across = max(best(1, a) + max(known(a, b), spelled(a, b)) + best(b, last) for a, b in crossing)
            margin = best(1, gap) + best(gap, last) - across
            row += [np.clip(margin / 4, -3, 3), margin / (1 + abs(margin))]
            for words in ([(gap, b) for b in range(gap + 1, last + 1)], [(a, gap) for a in range(1, gap)], crossing):
                row.append(max(0, *((known(*word) - spelled(*word)) / 6 for word in words)))
            start, end = max(a for a, _ in spans if a < gap), min(b for _, b in spans if b > gap)
            counts = max(uses(*word) for word in crossing), uses(start, gap), uses(gap, end), uses(start, end)
            row += [log(count + 1) / 3 for count in counts]
            row += [log((gap - start) * self.mean), log((end - gap) * self.mean), gap - start == 1, end - gap == 1]
            for i in range(gap - 3, gap + 4):
                row.append(np.clip(scores[i] / 4, -2, 2) if 1 < i < last else 2.5 * (i in (1, last)))
            yield row


class Judge:
    def __init__(self, nets, stretches):
        self.nets, self.stretches, self.feedback = nets, stretches, []
        self.counts = Counts([run for stretch in stretches for _, run in runs_of(stretch)])
        for _ in nets[1:]:
            scores = {own: self.scores(own) for own in stretches}
            scored = [(run, [0, *scores[own][start:]]) for own in stretches for start, run in runs_of(own)]
            self.feedback.append(Feedback(self.counts, scored))

    def scores(self, stretch):
        """For the gap before each character. The first means nothing."""
        counted, rows = stretch in self.stretches, [[0] * 74 for _ in stretch]
        for start, run in runs_of(stretch):
            for gap in range(2, len(run) - 1):
                rows[start + gap - 1] = self.counts.describe(run, gap, int(counted))
        judged = [forward(self.nets[0], row + describe_signs(stretch, gap)) for gap, row in enumerate(rows)]
        scores = [score for _, score in judged]
        for net, feedback in zip(self.nets[1:], self.feedback, strict=False):
            rows = [[0] * 40 for _ in stretch]
            for start, run in runs_of(stretch):
                rows[start + 1 : start + len(run) - 2] = feedback.describe(run, [0, *scores[start:]], counted)
            scores = [forward(net, [*summary, *row])[1] for (summary, _), row in zip(judged, rows, strict=True)]
        return scores
