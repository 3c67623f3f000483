"""A whole trial on strings and dicts (`app:real`). It shares only its random numbers with the product."""

import functools
import itertools
from collections import Counter, defaultdict

from tests.reference import scoring

GOLDEN, MASK = 0x9E3779B97F4A7C15, 2**64 - 1


def mix(z):
    z = ((z & MASK) ^ (z & MASK) >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


class Random:
    def __init__(self, seed, purpose, episode):
        self.state = mix(mix(mix(seed + GOLDEN) + purpose) + episode * GOLDEN)

    def uniform(self):
        self.state += GOLDEN
        return (mix(self.state) >> 11) / 2**53

    def below(self, count):
        return int(self.uniform() * count)


class Trial:
    def __init__(self, lines, episodes, predictor, seed=0, interpreter="search", min_count=500, chance=0.1):
        self.min_count, self.parts, self.counts, self.log = min_count, {}, Counter(), []
        self.models, referees = defaultdict(predictor), defaultdict(scoring.Referee)
        self.losses, self.bad_splits = [], 0
        for episode in range(1, episodes + 1):
            line = lines[Random(seed, 0, episode).state % len(lines)]
            for character in line:
                self.parts.setdefault(character, ())
            random, composing = Random(seed, 1, episode), Random(seed, 2, episode)
            offers = self.search(line, random) if interpreter == "search" else self.all_matches(line)
            pieces = self.choose(line, offers, interpreter == "search", random)
            self.counts.update(pieces)
            for left, right in itertools.pairwise(pieces):
                ready = min(self.counts[left], self.counts[right]) >= min_count
                if composing.uniform() < chance and ready and len(left + right) <= 64:
                    self.parts.setdefault(left + right, (left, right))
                self.log.append((episode, left, right))
                self.losses += scoring.score(self.models[left], [right], referees[left])
                self.bad_splits += left[-1].isalnum() and right[0].isalnum()

    def all_matches(self, line):
        return {(i, j) for i, j in itertools.combinations(range(len(line) + 1), 2) if line[i:j] in self.parts}

    def holonyms(self, line, start, end):
        text = line[start:end]
        right = [(start, j) for j in range(end + 1, len(line) + 1) if self.parts.get(line[start:j], ())[:1] == (text,)]
        left = [(i, end) for i in reversed(range(start)) if self.parts.get(line[i:end], ())[1:] == (text,)]
        return right + left

    def search(self, line, random):
        order = []
        for position in range(len(line)):
            order.append(position)
            other = random.below(position + 1)
            order[position], order[other] = order[other], position
        covered, kept = set(), {(i, i + 1) for i in range(len(line))}
        for position in order:
            if position not in covered:
                climb = [(position, position + 1)]
                while options := self.holonyms(line, *climb[-1]):
                    climb.append(options[random.below(len(options))])
                kept.update(climb[-2:])
                covered.update(range(*climb[-1]))
        return kept

    def choose(self, line, offers, keep_new_apart, random):
        """List every shortest tiling, then walk down the list with one draw for each piece."""

        def is_new(text):
            return keep_new_apart and len(text) > 1 and self.counts[text] < self.min_count

        @functools.cache
        def tilings(start, after_new):
            if start == len(line):
                return [()]
            firsts = [line[start:end] for end in range(len(line), start, -1) if (start, end) in offers]
            allowed = [text for text in firsts if not (after_new and is_new(text))]
            found = [(text, *rest) for text in allowed for rest in tilings(start + len(text), is_new(text))]
            fewest = min(map(len, found))
            return [tiling for tiling in found if len(tiling) == fewest]

        pieces = []
        while remaining := len(line) - len("".join(pieces)):
            options = tilings(len(line) - remaining, bool(pieces) and is_new(pieces[-1]))
            pieces.append(options[random.below(len(options))][0])
        return pieces
