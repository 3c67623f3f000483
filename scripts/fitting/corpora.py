"""Many kinds of corpus from one, so that the nets meet small, plain and richly written texts in every language."""

import itertools
import random
from collections import Counter, defaultdict
from collections.abc import Iterator

import regex

Word = tuple[str, ...]  # its grapheme clusters
Lines = list[list[Word]]
_NEW_LETTERS = 0x20000  # where Unicode has enough letters that no corpus uses


def variants(name: str, texts: list[str]) -> Iterator[Lines]:
    """The first is the corpus itself."""
    draw = random.Random(name)
    lines = [[tuple(regex.findall(r"\X", word)) for word in text.split()] for text in texts]

    def some(clusters: int) -> Lines:
        start = draw.randrange(len(lines))
        turned = lines[start:] + lines[:start]
        sizes = itertools.accumulate((sum(map(len, line)) for line in turned), initial=0)
        return [line for line, before in zip(turned, sizes, strict=False) if before < clusters]

    yield from (some(size) for size in (400_000, draw.choice([1_000, 2_000, 5_000]), 20_000))
    yield shortened(some(40_000), draw)
    yield commonest(some(80_000), draw)
    yield shortened(commonest(lowered(some(80_000)), draw), draw)
    yield paired(some(40_000), [draw.choice([30, 100, 400])])
    yield paired(some(80_000), [400] * 3)
    yield thinned(lowered(some(40_000)), draw)
    yield [[word[::-1] for word in line[::-1]] for line in lowered(some(40_000))]
    yield from (formulaic(lowered(some(80_000)), draw) for _ in range(2))


def lowered(lines: Lines) -> Lines:
    return [[tuple(map(str.lower, word)) for word in line] for line in lines]


def _bare(lines: Lines) -> Lines:
    return [[word for word in line if word[0][0].isalpha()] for line in lines]


def shortened(lines: Lines, draw: random.Random) -> Lines:
    """Lines of a few words, with no punctuation."""
    mean, found = draw.uniform(2, 5), []
    for line in _bare(lines):
        while line:
            size = 1 + int(draw.expovariate(1 / mean))
            found.append(line[:size])
            line = line[size:]
    return found


def commonest(lines: Lines, draw: random.Random) -> Lines:
    """A small vocabulary. Any other word is left out, and ends its line half the time."""
    kept = dict(Counter(itertools.chain(*lines)).most_common(draw.choice([300, 600, 1_200, 2_500])))
    found = []
    for line in lines:
        found.append(list[Word]())
        for word in line:
            if word in kept:
                found[-1].append(word)
            elif draw.random() < 0.5:
                found.append([])
    return found


def paired(lines: Lines, steps: list[int]) -> Lines:
    """A larger alphabet: at each step, so many common pairs of letters become one new letter each."""
    spellings, letters = {word: tuple(map(str.lower, word)) for line in lines for word in line}, dict[Word, str]()
    for size in steps:
        pairs = Counter(pair for word in spellings.values() for pair in itertools.pairwise(word))
        common = (pair for pair, _ in pairs.most_common() if pair[0][0].isalpha() and pair[1][0].isalpha())
        for pair in itertools.islice(common, size):
            letters.setdefault(pair, chr(_NEW_LETTERS + len(letters)))
        for word, rest in spellings.items():
            joined = []
            while rest:
                joined.append(letters.get(rest[:2], rest[0]))
                rest = rest[1 + (rest[:2] in letters) :]
            spellings[word] = tuple(joined)
    for word, spelling in spellings.items():  # The old letters join the new script, whose changes would be a cue.
        spellings[word] = tuple(
            letters.setdefault((each,), chr(_NEW_LETTERS + len(letters))) if each[0].isalpha() else each
            for each in spelling
        )
    return [[spellings[word] for word in line] for line in lines]


def thinned(lines: Lines, draw: random.Random) -> Lines:
    """Without three of its commonest letters, like a script that leaves out vowels."""
    letters = Counter(cluster for line in lines for word in line for cluster in word if cluster[0].isalpha())
    gone = draw.sample([letter for letter, _ in letters.most_common(8)], 3)
    return [[tuple(cluster for cluster in word if cluster not in gone) or word for word in line] for line in lines]


def formulaic(lines: Lines, draw: random.Random) -> Lines:
    """Short lines of few words, in which a word tends to be followed by what followed it before, as in talk."""
    words, power = list(itertools.chain(*_bare(lines))), draw.choice([0, 1, 2])
    counts = Counter(words)
    kept = set(sorted(counts, key=lambda word: -counts[word] / len(word) ** power)[: draw.choice([500, 1_000, 2_000])])
    pool, followers = [word for word in words if word in kept], defaultdict[Word, list[Word]](list)
    ending, novelty, found = 1 / draw.uniform(3, 6), draw.choice([5, 15, 50]), []
    for _ in range(draw.choice([2_000, 5_000])):
        line = list[Word]()
        while not line or draw.random() > ending:
            before = followers[line[-1] if line else ()]
            line.append(draw.choice(before if draw.random() * (len(before) + novelty) < 0.9 * len(before) else pool))
            before.append(line[-1])
        found.append(line)
    return found
