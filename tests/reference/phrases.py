"""The choosing of phrases and the grouping of words, in plain Python, for lines of ASCII words and signs."""

import itertools
import math
import re
from collections import Counter, defaultdict

from expedition.learners.phrases import choosing, cues

LINE_BREAK, HYPHEN = "\n", "tie"


def keys_of(pieces):
    """Each piece without its space and its first capital. A hyphen between two words is ("-", HYPHEN)."""
    keys = []
    for before, piece, after in zip(["", *pieces[:-1]], pieces, [*pieces[1:], ""], strict=True):
        bare = piece.strip(" ") or " "
        ties = piece == "-" and before.strip()[:1].isalpha() and after[:1].isalpha()
        keys.append(("-", HYPHEN) if ties else bare[0].lower() + bare[1:])
    return keys


def is_tie(key):
    return isinstance(key, tuple)


def is_word(key):
    return not is_tie(key) and key[0].isalpha()


def may_open(key):
    return is_word(key) and not re.match(r"\w\w?'", key)


def spans(keys, start):
    """The ends of the runs from `start` that could be a phrase."""
    if not may_open(keys[start]) or is_tie(keys[start - 1]):
        return
    for end in range(start + 2, start + 8):
        if not (is_word(keys[end - 1]) or is_tie(keys[end - 1])):
            return
        if not is_tie(keys[end - 1]) and not is_tie(keys[end]):
            yield end


def grouped(keys, merits):
    """The start and end of each phrase in the grouping of the most worth."""
    best = {len(keys): (0, None)}
    for start in reversed(range(len(keys))):
        best[start] = best[start + 1][0], None
        for end in spans(keys, start):
            merit = merits.get(tuple(keys[start:end]))
            if merit and (worth := merit + 4096 * (end - start - 1) + best[end][0]) >= best[start][0]:
                best[start] = worth, end
    start = 0
    while start < len(keys):
        if end := best[start][1]:
            yield start, end
        start = end or start + 1


def relative_rates(neighbours, hit, counts):
    hits = {word: sum(n for other, n in own.items() if hit(other)) for word, own in neighbours.items()}
    trials = {word: sum(n for other, n in own.items() if counts(other)) for word, own in neighbours.items()}
    usual = sum(hits[word] for word in hits if is_word(word)) / sum(trials[word] for word in trials if is_word(word))
    rates = {word: (hits[word] / usual + cues.DOUBT) / (trials[word] + cues.DOUBT) for word in hits}
    return defaultdict(lambda: 1.0, rates)


def shape_merits(keys, sightings):
    uses, after, before = Counter(keys), defaultdict(Counter), defaultdict(Counter)
    for left, right in itertools.pairwise(keys):
        after[left][right] += 1
        before[right][left] += 1

    def tells(key):
        return key != LINE_BREAK and not is_tie(key)

    closes = relative_rates(after, lambda key: tells(key) and key[0] in ".,;:!?)]}", tells)
    common = {word for word in uses if is_word(word) and uses[word] > cues.COMMON * len(keys)}
    function_words = {word for word in common if closes[word] < cues.HARDLY and len(after[word]) >= cues.VARIED}
    content_words = set(filter(is_word, uses)) - function_words
    no_content_after = relative_rates(after, lambda key: tells(key) and key not in content_words, tells)
    articles = {word for word in function_words if no_content_after[word] < cues.HARDLY}
    opens = relative_rates(before, (articles or function_words).__contains__, tells)
    lengths = [len(key) for key in keys if is_word(key)]
    usual_length = sum(lengths) / len(lengths)
    runs = Counter(tuple(keys[i : i + size]) for size in range(1, 8) for i in range(len(keys) - size + 1))

    def least(word):
        return choosing.LEAST_COMMON_EDGE if word in common else choosing.LEAST_EDGE

    for run in sightings:
        first, last = run[0], run[-1]
        parts = max(runs[run[:cut]] * runs[run[cut:]] for cut in range(1, len(run)))
        glue = math.log(runs[run] * len(keys) / parts)
        holds = glue > choosing.LEAST_GLUE * max((sum(map(is_word, run)) - 1) / (sightings[run] - 1), 1)
        if holds and opens[first] > least(first) and closes[last] > least(last):
            followers = [n for word, n in after[first].items() if word in content_words]
            terms = [
                choosing.CLOSES * min(math.log(closes[last]), choosing.MOST_EDGE),
                choosing.OPENS * min(math.log(opens[first]), choosing.MOST_EDGE),
                choosing.VARIETY * math.log((len(followers) + 1) / (sum(followers) + 1)),
                choosing.FIRST_USES * math.log(uses[first]),
                choosing.LENGTH * (min(len(last) / usual_length, choosing.MOST_LENGTH) - 1),
                choosing.EACH_WORD * (sum(map(is_word, run)) - 2),
            ]
            yield run, sum(terms)


def chosen(keys):
    """Each phrase's merit."""
    sightings = Counter(tuple(keys[start:end]) for start in range(len(keys)) for end in spans(keys, start))
    shapes = dict(shape_merits(keys, {run: times for run, times in sightings.items() if times > 1}))

    def merits(uses):
        above = {run: math.log(uses[run]) + shapes[run] - choosing.LEAST_MERIT for run in shapes if uses[run] > 1}
        return {run: round(1024 * merit) for run, merit in above.items() if round(1024 * merit) > 0}

    return merits(Counter(tuple(keys[start:end]) for start, end in grouped(keys, merits(sightings))))
