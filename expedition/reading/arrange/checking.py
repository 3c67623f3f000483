"""The last step of reading any source: take first words if asked to, and warn if the items do not look like events."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.format import Format
from expedition.reading.formats.plain import LINES
from expedition.reading.logs.templates import Templates
from expedition.reading.options import Reading
from expedition.reading.tables.cells import delimiter_of, listed
from expedition.support.errors import notes
from expedition.support.numbering import Coded, coded

_FAMILIAR = 3  # Scoring lets an item off until it has been seen this often.
_LEAST_FAMILIAR, _GLANCE, _SAMPLED = 0.05, 300, 50
_SAMPLED_EVENTS, _LONGEST_MESSAGE = 2_000, 2_000
_MANY = 30  # different items
_NUMBER = re.compile(r"[-+]?\d{1,9}([.,]\d+)?([eE][-+]?\d+)?")
_TIMED = r"\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d|\d{10}"
_TYPED = "Its messages may hold ids or numbers: --first-word takes the first word, and --column names another field."
_LISTS = {  # for the lines of a file, the cells of a table, and items in memory
    True: "Each looks like a sequence: if there is one a line, give --format rows.",
    False: "Each looks like a sequence: if it is one, write it as a list such as [a, b], or give each event a row.",
    None: "Each looks like a sequence: split it into a list of items, as --format rows does for a file.",
}


def checked(
    sequences: list[ItemSequence], name: str, reading: Reading, kind: Format | None = None
) -> list[ItemSequence]:
    sequences = first_words(sequences) if reading.get("first_word") else sequences
    sample, lines = sequences[:: max(len(sequences) // _SAMPLED, 1)], kind is LINES and "format" not in reading
    if sum(map(len, sample)) < 5 or reading.get("templates"):
        return sequences
    if _are_measurements(sample) and not (kind and kind.sequences and not lines):
        notes.warning(
            f"{name}: each number is taken as a name, so 200 and 201 have nothing in common. If they are measurements, "
            "turn them into a few ranges first, as pandas.qcut(values, 5) does."
        )
    elif _is_novel(sample, _GLANCE) and _is_novel(sample, None):
        cause = _TYPED if kind and kind.item == "message" else _likely_cause(sample, kind and kind is LINES)
        notes.warning(
            f"{name}: almost nothing repeats, so a loss near 0 means nothing. {cause}{_template_advice(sample)}"
        )
    elif advice := _template_advice(sample):
        notes.warning(f"{name}: some of its items hold ids or numbers.{advice}")
    elif (lines or (kind and not kind.sequences and not kind.typed)) and _are_lists(sample):
        notes.warning(f"{name}: each {'line' if lines else 'cell'} is one item. {_LISTS[lines]}")
    elif lines and _mostly_differ(sample[0]):
        notes.warning(f"{name}: each line is one item, and most are different. {_likely_cause(sample, True)}")
    return sequences


def _some_items(sequences: list[ItemSequence]) -> Counter[Any]:
    """Of events from all over."""
    stride = sum(map(len, sequences)) // _SAMPLED_EVENTS + 1
    return Counter(each.spelled[code] for each in sequences for code in each.codes[::stride].tolist())


def _are_measurements(sequences: list[ItemSequence]) -> bool:
    """Many different numbers, which do not count up from 0 or 1 as ids do."""
    if any(each.truth or each.concept is not None or each.labels for each in sequences):
        return False
    numbers = [str(item) for item in _some_items(sequences) if item is not None]
    if len(numbers) < _MANY or not all(map(_NUMBER.fullmatch, numbers)):
        return False
    return not all(map(str.isdigit, numbers)) or not {"0", "1"}.intersection(numbers)


def _template_advice(sequences: list[ItemSequence]) -> str:
    """A sentence, if templates would be far fewer than the messages, and would still hold words."""
    counts = _some_items(sequences)
    messages = [item for item in counts if isinstance(item, str) and len(item) < _LONGEST_MESSAGE]
    if len(messages) < _MANY:
        return ""
    templates = Templates().of(messages, [counts[message] for message in messages])
    wordless = sum(not any(map(str.isalpha, template)) for template in templates)
    count = len(set(templates))
    if 3 * count > len(messages) or 2 * wordless > len(messages):
        return ""
    figures = f"{len(messages):,} different messages come from {count:,} template{'s' * (count > 1)}"
    return f" In {counts.total():,} events, {figures}: --templates makes them repeat."


def _are_lists(sequences: list[ItemSequence]) -> bool:
    """Unlike commands or messages, lists of events put the same few entries together in many ways."""
    texts = list({each.label(code) for each in sequences for code in each.codes[:_GLANCE].tolist()})
    delimiter = delimiter_of(texts)
    lists = [listed(text) or [entry.strip() for entry in text.split(delimiter) if entry.strip()] for text in texts]
    in_lists = Counter(entry for own in lists for entry in set(own))
    shared, long = sum(count > 1 for count in in_lists.values()), sum(map(len, lists)) >= 3 * len(lists)
    numbers = all(re.fullmatch(r"\w?\d+", entry) for entry in in_lists)
    return long and (numbers or (2 * shared > len(in_lists) and (len(set(map(len, lists))) > 1 or len(lists) > 4)))


def _mostly_differ(sequence: ItemSequence) -> bool:
    """A few lines that repeat, such as those of stack traces, can hide that the others never do."""
    counts = np.bincount(sequence.codes)
    once = [sequence.label(code) for code in np.flatnonzero(counts == 1)[:_GLANCE].tolist()]
    timed = 2 * sum(bool(re.search(_TIMED, text)) for text in once) > len(once) >= 10
    return len(sequence) >= 20 and int(np.count_nonzero(counts == 1)) > (0.1 if timed else 0.7) * len(sequence)


def first_words(sequences: list[ItemSequence]) -> list[ItemSequence]:
    """The paper's command stubs."""
    stubs, result = dict[int, Coded](), []
    for each in sequences:
        texts = each.spelled  # The sequences of one table share theirs.
        if isinstance(texts, range) or each.truth:
            result.append(each)
            continue
        if id(texts) not in stubs:
            stubs[id(texts)] = coded([(text.split() or [text])[0] if isinstance(text, str) else text for text in texts])
        codes, items = stubs[id(texts)]
        result.append(replace(each, codes=codes[each.codes], items=items, labels=None))
    return result


def _is_novel(sequences: list[ItemSequence], limit: int | None) -> bool:
    counts = np.concatenate([np.unique(each.codes[:limit], return_counts=True)[1] for each in sequences])
    return bool(np.maximum(counts - _FAMILIAR, 0).sum() < _LEAST_FAMILIAR * counts.sum())


def _likely_cause(sequences: list[ItemSequence], lines: bool | None) -> str:
    texts = [each.label(code) for each in sequences for code in each.codes[:50].tolist()]
    words = [re.split(r"[\s,;]+", text.strip()) for text in texts]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, text)) for text in texts) > len(texts)

    if len(sequences) > 1 and max(map(len, sequences)) < 10:
        return "Its sequences are very short: is --group-by the right column?"
    if mostly(rf"{_TIMED}|^\s*\d+\s\s"):
        return "Its items hold times or running numbers: if it is a table, give --column, or else cut them off."
    if sum(map(len, words)) >= 4 * len(words) and 2 * len(set().union(*words)) < sum(map(len, words)):
        return _LISTS[lines]
    if mostly(r"[,;\t|]"):
        return "Its items look like the rows of a table: give --column, as a name or a number."
    if mostly(r"\S\s+\S"):
        return "Its items have several words: --first-word takes the first, and --format rows takes each."
    return "Its items look like ids or measurements, or are too few: is --column the right one?"
