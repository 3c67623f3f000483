"""Rules as a user would write them."""

import functools
import itertools

from tests.reference.trial import Random


class Longest:
    def interpret(self, line, trial):
        pieces = []
        start = 0
        while start < len(line):
            pieces.append(trial.matches(line, start)[0])
            start += len(pieces[-1])
        return pieces


class Shortest:
    """The paper's `shortest`, both its rules, with the random numbers of the plain version."""

    def __init__(self, seed, min_count, chance=0.1):
        self.seed = seed
        self.min_count = min_count
        self.chance = chance

    def interpret(self, line, trial):
        @functools.cache
        def tilings(start):
            if start == len(line):
                return [()]
            found = [(text, *rest) for text in trial.matches(line, start) for rest in tilings(start + len(text))]
            fewest = min(map(len, found))
            return [tiling for tiling in found if len(tiling) == fewest]

        random = Random(self.seed, 1, trial.episode)
        pieces = []
        while (start := len("".join(pieces))) < len(line):
            pieces.append(tilings(start)[random.below(len(tilings(start)))][0])
        return pieces

    def compose(self, pieces, trial):
        random = Random(self.seed, 2, trial.episode)
        drawn = [pair for pair in itertools.pairwise(pieces) if random.uniform() < self.chance]
        return [pair for pair in drawn if min(map(trial.count, pair)) >= self.min_count]


class Listener:
    """Joins a piece to what it expects, and tosses a coin for the rest."""

    def __init__(self, sure=0.3):
        self.sure = sure

    def compose(self, pieces, trial):
        expected = [pair for pair in itertools.pairwise(pieces) if trial.predict(pair[0]).get(pair[1], 0) > self.sure]
        return [pair for pair in expected if trial.count(pair[0]) > 20 and trial.random.random() < 0.5]


class Spaced:
    """Each word is a piece, which stands for its lower case."""

    def interpret(self, line, trial):
        words = ["".join(run) for _, run in itertools.groupby(line, str.isalpha)]
        return [(word, word.lower()[:64]) for word in words]
