"""Examples of where to cut: lines with a space at each cut, or annotations as Morfessor and SIGMORPHON write them."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import line_blocks
from expedition.sources.find.files import is_stream, members
from expedition.text.normal import cleaned

MOST_CHARACTERS = 1_000_000
_MARKS = re.compile(r"(?<!\S)@@|@@(?!\S)")  # SIGMORPHON's and subword-nmt's, beside a cut
_TAG = re.compile(r"(?<=\S)(:\S+|/(PRE|STM|SUF|ZZZ))(?!\S)")  # Morpho Challenge's and FlatCat's, after a morph


def read_examples(source: Any) -> list[list[str]]:
    """From a file, or from a list of which each entry is a line or a list of pieces. At least one has a cut."""
    if isinstance(source, str | os.PathLike) or is_stream(source):
        name, examples = str(getattr(source, "name", source) if is_stream(source) else source), []
        for member in members([source]):
            examples += _parsed(member.name, list(itertools.chain(*line_blocks(member, None))))
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes) and not hasattr(source, "columns"):
        name, entries = "examples", list(source)
        if all(isinstance(entry, str) for entry in entries):
            examples = _parsed(name, list(map(cleaned, entries)))
        else:
            examples = list(filter(None, map(_pieces, entries)))
    else:
        raise ExpeditionError(f"examples must be a file, or a list of lines or of lists of pieces, not {source!r:.40}")
    if not examples:
        raise ExpeditionError(f"{name} holds no examples: give lines with a space at each cut, such as `un touch ed`")
    if all(len(pieces) == 1 for pieces in examples):
        raise ExpeditionError(f"no line of {name} has a cut: put a space at each, as in `un touch ed`")
    if sum(map(len, itertools.chain(*examples))) > MOST_CHARACTERS:
        raise ExpeditionError(
            f"{name} has over {MOST_CHARACTERS:,} characters, which is the limit: give fewer examples"
        )
    return examples


def _pieces(entry: Any) -> list[str]:
    pieces = [entry] if isinstance(entry, str) or not isinstance(entry, Iterable) else list(entry)
    if not all(isinstance(piece, str) for piece in pieces):
        raise ExpeditionError(f"an example must be a line or a list of strings, not {entry!r:.40}")
    return cleaned(" ".join(pieces)).split()


def _parsed(name: str, lines: list[str]) -> list[list[str]]:
    numbered = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    annotated = [(number, _annotation(line)) for number, line in numbered if not line.startswith("#")]
    fitting = [pieces for _, pieces in annotated if pieces]
    if 5 * len(fitting) <= len(annotated) and not any(re.search(r"\t.* @@", line) for _, line in numbered):
        return list(filter(None, (_MARKS.sub("", line).split() for _, line in numbered)))
    notes.info(f"{name}: read as annotations, each a word and then its parts.")
    if skipped := [number for number, pieces in annotated if not pieces]:
        notes.warning(
            f"{name}: skipped {len(skipped):,} example(s) whose parts do not join to their word, the first on line "
            f"{skipped[0]}."
        )
    return fitting


def _annotation(line: str) -> list[str] | None:
    """The first of a word's analyses that joins to it."""
    word, analyses, *_ = [*(line.split("\t") if "\t" in line else line.split(maxsplit=1)), ""]
    return next((pieces for pieces in _readings(analyses) if "".join(pieces) == "".join(word.split())), None)


def _readings(analyses: str) -> Iterator[list[str]]:
    for analysis in (analyses, *analyses.split(",")):
        yield _MARKS.sub("", analysis).split()
        yield [piece for piece in _TAG.sub("", analysis).split() if piece not in ("~", "+")]
