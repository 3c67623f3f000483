"""Text whose cuts are marked, in any of the usual forms. `--examples` and `evaluate` both read it here.

The form is told from the first lines. Each form is a function from lines to entries, and an entry is a list of pieces.
"""

import functools
import itertools
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.characters import split_at_spaces
from expedition.support.text.normal import cleaned

Entries = Iterator[list[str]]
Parser = Callable[[Iterable[str]], Entries]
Share = Callable[[str], float]  # of the characters of the run's own text, those that are this one

GLANCE = 2_000  # lines
MOSTLY = 0.8
FORMS = "spaces, tags, lines, conllu, json, column:NAME, or the separator itself"
_WORD_START = "▁"  # SentencePiece writes it for a space
_LEAST_LIST = 5  # different lines
_TAGGED = re.compile(r"(.+)[/_|]([A-Za-z][\w$+-]{0,9}|[.,:()$#`']{1,2})")  # 老师/n, dog_NN, ./.
_MORPH_TAG = re.compile(r"(?<=\S)(:\S+|/(PRE|STM|SUF|ZZZ))(?!\S)")  # Morpho Challenge's and FlatCat's
_COUNT_FIRST = re.compile(r"[0-9]+[ \t]+")
_COUNTED_WORD = re.compile(r"\S+[ \t]+[0-9.]+([ \t]+[a-z]{1,4})?|[0-9]+[ \t]+\S+")
_POSITION = re.compile(r"[BMEIS]([-_]\w+)?", re.IGNORECASE)
_MARK = re.compile(r"##|@@|(?<=[^\W\d])\.(?=[^\W\d])|[^\w\s.]|_")
_IN_SENTENCES = set(",;:!?'\"’，。、；：！？،؛؟।॥။၊។")
_USUAL_SEPARATORS = ("@@", "##", "+", "-", "|", "/", "·", ".", "_", "=")


class Form(NamedTuple):
    title: str  # for a note; empty for plain spaces
    parse: Parser
    has_tags: bool = False


def _form_of(name: str, top: list[str], asked: str | None, share: Share) -> Form:
    """`top` is the file's first lines, and `asked` is the option that names its form."""
    if asked is not None:
        return _named(name, asked)
    if holds_json_lists(top):
        return _named(name, "json")
    lines = [line.strip() for line in top if line.strip() and not line.startswith("# ")]
    if _mostly(lines, lambda line: line.count("\t") == 9 and line[0].isdigit()):
        return _named(name, "conllu")
    if "EOS" in lines and _mostly(lines, lambda line: "\t" in line or line == "EOS"):  # MeCab's
        return _named(name, "lines")._replace(has_tags=False)  # Its lines are words for certain.
    if _mostly(lines, lambda line: _WORD_START in line):
        return _named(name, _WORD_START)
    annotations = list(filter(None, map(_annotation, lines)))
    if (5 * len(annotations) > len(lines) and max(map(len, annotations)) > 1) or _has(lines, r"\t.* @@"):
        return Form("annotations, each a word and then its parts", functools.partial(_annotations, name))
    if _is_one_a_line(lines):
        return _named(name, "lines")
    if _are_tagged([word for line in lines for word in line.split()]):
        return _named(name, "tags")
    counted = _mostly(lines, _COUNT_FIRST.match)
    if separator := _separator([_COUNT_FIRST.sub("", line, 1) if counted else line for line in lines], share):
        if _may_be_tags(lines, separator):
            raise ExpeditionError(
                f"every word of {name} has {separator!r} equally often: "
                f"say --split-by tags if lemmas or tags follow it, or --split-by '{separator}' if they are pieces"
            )
        return Form(f"pieces with {separator!r} between them", functools.partial(_separated, separator, counted))
    if len(set(lines)) >= _LEAST_LIST and _mostly(lines, _COUNTED_WORD.fullmatch):
        raise ExpeditionError(f"{name} is a word list with counts, which shows no cuts: give split text")
    return _named(name, "spaces")


def _named(name: str, form: str) -> Form:
    forms = {
        "spaces": Form("", lambda lines: map(split_at_spaces, lines)),
        "tags": Form("words that each have a tag", _without_tags, has_tags=True),
        "lines": Form("a word or a character a line, with its tag", _one_a_line, has_tags=True),
        "conllu": Form("CoNLL-U", _conllu),
        "json": Form("JSON Lines, with a list of pieces in each", functools.partial(_json_lists, name)),
        _WORD_START: Form("SentencePiece's pieces", _sentence_pieces),
    }
    if form not in forms and (not form.strip(" ") or any(map(str.isalnum, form))):
        raise ExpeditionError(f"--split-by must be {FORMS}, and not {form!r}")
    return forms.get(form) or Form(f"pieces with {form!r} between them", functools.partial(_separated, form, False))


def _mostly(texts: list[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(text)) for text in texts) > MOSTLY * len(texts)


def _has(lines: list[str], pattern: str) -> bool:
    return any(re.search(pattern, line[:1_000]) for line in lines)


def _separator(lines: list[str], share: Share) -> str | None:
    """The commonest mark, if it stands at many of the gaps, and the run's own text has far fewer of it."""
    marks = Counter(mark for line in lines for mark in _MARK.findall(line) if _may_separate(mark))
    for mark, count in marks.most_common(1):
        words = sum(len(line.replace(f" {mark} ", " ").split()) for line in lines)
        needed = 0.05 if mark in ("##", "@@") else 0.3
        if count > needed * words and count / sum(map(len, lines)) > 5 * share(mark[0]):
            return mark
    return None


def _may_be_tags(lines: list[str], separator: str) -> bool:
    """In sentences, no language has the same number of cuts in every word."""
    cuts = Counter(word.strip(separator).count(separator) for line in lines for word in line.split())
    [(usual, count)] = cuts.most_common(1)
    return bool(usual) and cuts.total() > 2 * len(lines) and count > 0.95 * cuts.total()


def _may_separate(mark: str) -> bool:
    category = unicodedata.category(mark[0])
    return category[0] in "PS" and category not in ("Ps", "Pe", "Pi", "Pf") and mark not in _IN_SENTENCES


def _separated(separator: str, counted: bool, lines: Iterable[str]) -> Entries:
    """A space that is not beside a separator parts two words, each of which is then an entry."""
    cut = re.compile(rf"(?<!\s)\s*+{re.escape(separator)}\s*+|{re.escape(separator)}\s*+")
    for line in lines:
        if not line.startswith("# "):
            for word in cut.sub("\0", _COUNT_FIRST.sub("", line, 1) if counted else line).split():
                yield list(filter(None, word.split("\0")))


def _sentence_pieces(lines: Iterable[str]) -> Entries:
    """Each word is an entry."""
    return (word.split() for line in lines for word in line.split(_WORD_START))


def _are_tagged(words: list[str]) -> bool:
    """Unlike a word's last morpheme, a tag is in capitals or in another script than its word."""
    found = list(filter(None, map(_TAGGED.fullmatch, words)))
    tags = {each[2] for each in found}
    distinct = sum(not each[2].islower() or not each[1].isascii() for each in found)
    return len(found) > 0.95 * len(words) and distinct > MOSTLY * len(found) and len(tags) < 150


def _without_tags(lines: Iterable[str]) -> Entries:
    """As many fields go as every word of the line has, so `1/2/CD` keeps its fraction."""
    for line in lines:
        words = line.split()
        fields, mark = max((min((word[1:].count(mark) for word in words), default=0), mark) for mark in "/_|")
        if fields > 1 and len(words) > 1:
            yield [word.rsplit(mark, fields)[0] for word in words]
        else:
            yield [found[1] if (found := _TAGGED.fullmatch(word)) else word for word in words]


def _is_one_a_line(lines: list[str]) -> bool:
    """A word, and in some later column one of a few tags, as taggers and named-entity corpora have."""
    rows = [line.split("\t") if "\t" in line else line.split() for line in lines]
    tabbed = _mostly(lines, lambda line: "\t" in line)
    [(width, _)] = Counter(map(len, rows)).most_common(1) or [(0, 0)]
    for column in range(1, width):
        tags = [row[column].partition(",")[0] for row in rows if len(row) == width or (tabbed and len(row) > column)]
        like_tags = _mostly(tags, lambda tag: tag[:1].isupper() or (tabbed and not tag.isdigit()))
        if len(tags) > 0.95 * len(rows) and like_tags and len(set(tags)) <= min(len(tags) / 2, 150):
            return tabbed or width == 2 or _mostly(tags, str.isupper)
    return False


def _one_a_line(lines: Iterable[str]) -> Entries:
    """A character tagged M, I or E goes on with the word before it."""
    for is_sentence, sentence in itertools.groupby(lines, lambda line: line.strip() not in ("", "EOS")):
        cells = (line.split("\t" if "\t" in line else None) for line in sentence if is_sentence)
        table = list(cells)
        is_numbered = all(len(row) > 2 and row[0] == str(number) for number, row in enumerate(table, 1))
        rows = [
            (text.strip(), [*rest, ""][0].strip())
            for text, *rest in (row[is_numbered:] for row in table)
            if text.strip()
        ]
        are_characters = 2 * sum(len(text) == 1 for text, _ in rows) > len(rows)
        by_character = are_characters and all(_POSITION.fullmatch(tag) for _, tag in rows)
        pieces = list[str]()
        for text, tag in rows:
            if pieces and by_character and tag[0] in "MIEmie":
                pieces[-1] += text
            else:
                pieces += text.split()
        yield pieces


def _conllu(lines: Iterable[str]) -> Entries:
    """A token of several words, such as Spanish `del`, stays as the text has it."""
    pieces = list[str]()
    covered = 0
    for line in itertools.chain(lines, [""]):
        number, _, rest = line.partition("\t")
        if not line.strip():
            yield pieces
            pieces = []
            covered = 0
        elif (found := re.fullmatch(r"(\d+)(?:-(\d+))?", number)) and int(found[1]) > covered:
            pieces += rest.partition("\t")[0].split()
            covered = int(found[2] or found[1])


def _json_pieces(line: str) -> list[str] | None:
    """The line's list of strings; of a record's, the one with a usual name, or else the first."""
    try:
        value = json.loads(line) if line.lstrip()[:1] in ("{", "[") else None
    except (ValueError, RecursionError):
        return None
    usual = ("tokens", "words", "pieces", "segments", "morphemes")
    values = [*map(value.get, usual), *value.values()] if isinstance(value, dict) else [value]
    lists = (own for own in values if isinstance(own, list) and own and all(isinstance(each, str) for each in own))
    return next((split_at_spaces(cleaned(" ".join(own))) for own in lists), None)


def _json_lists(name: str, lines: Iterable[str]) -> Entries:
    return _noting_misfits(name, lines, _json_pieces, "that hold no list of strings")


def holds_json_lists(top: list[str]) -> bool:
    return _mostly([line for line in top if line.strip()], _json_pieces)


def _annotations(name: str, lines: Iterable[str]) -> Entries:
    uncommented = ("" if line.startswith("#") else line.strip() for line in lines)
    return _noting_misfits(name, uncommented, _annotation, "whose parts do not join to their word")


def _annotation(line: str) -> list[str] | None:
    """The first of a word's analyses that joins to it, as Morfessor and SIGMORPHON write them."""
    word, analyses, *_ = [*(line.split("\t") if "\t" in line else line.split(maxsplit=1)), "", ""]
    whole = "".join(word.split())
    for analysis in (analyses, *analyses.split(",")) if analyses[:1] in whole[:1] + "~" else ():
        untagged = [piece for piece in _MORPH_TAG.sub("", analysis).split() if piece not in ("~", "+")]
        cut = (analysis.replace(separator, " ").split() for separator in _USUAL_SEPARATORS)
        for pieces in itertools.chain([analysis.split(), untagged], cut):
            if "".join(pieces) == whole:
                return pieces
    return None


def _noting_misfits(name: str, lines: Iterable[str], parse: Callable[[str], list[str] | None], why: str) -> Entries:
    skipped = []
    for number, line in enumerate(lines, 1):
        if pieces := parse(line):
            yield pieces
        elif line.strip():
            skipped.append(number)
    if skipped:
        notes.warning(f"{name}: skipped {len(skipped):,} example(s) {why}, the first on line {skipped[0]}.")


def recognised(name: str, lines: Iterable[str], asked: str | None, share: Share) -> tuple[Form, Iterator[str]]:
    """The form of these lines, with a note; and all the lines still."""
    lines = iter(lines)
    top = list(itertools.islice(lines, GLANCE))
    form = _form_of(name, top, asked, share)
    if form.title:
        notes.info(f"{name}: read as {form.title}; --split-by overrides that.")
    return form, itertools.chain(top, lines)
