"""The formats of the paper's data: the author's lines of `episode:item,` pairs, and Greenberg's Unix traces."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from expedition.core.sequence import ItemSequence, Period
from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.tables.extracts import checked_truth, parse_distribution
from expedition.support.errors import ExpeditionError
from expedition.support.showing.visible import from_visible

_PAIR = re.compile(r"\s*([0-9]{1,18})\s*:\s*([^:\s](?:[^:]*[^:\s])?)\s*")
# A line that starts with a pair, or has two in a row: a damaged file must be refused, not read as items.
_HAS_PAIRS = re.compile(r"^[0-9]+:[^,\s]+,|,[0-9]+:[^,:\s]+,[0-9]+:")
_HEADER = re.compile(r"#\s*predictor='(.*?)(?:, obs=[0-9]+)?', cid=([0-9]{1,9}), seq_len=([0-9]{1,18})(.*)")
_TRACE_LINE = re.compile(r"[SECDAHX]( .*)?")


def _is_authors(file: InputFile) -> bool:
    top = list(map(str.strip, file.top)) if not file.named else []
    data = [line for line in top if not line.startswith("#")]
    paired = sum(bool(_HAS_PAIRS.search(line)) for line in data)
    return any(map(_HEADER.match, top)) or 2 * paired >= len(data) > 0


def _authors_sequences(file: InputFile) -> Iterator[ItemSequence]:
    name, header, header_line, truth = file.name, None, 0, list[Period]()
    for number, line in file.numbered_lines():
        where, line = f"{name}, line {number}", line.strip()
        if found := _HEADER.fullmatch(line):
            _check_length(name, header_line, header, 0)
            header, header_line = found, number
        elif line.startswith("# truth from="):
            start, _, distribution = line.removeprefix("# truth from=").partition(" ")
            if not re.fullmatch("[0-9]{1,18}", start):
                raise ExpeditionError(f"{where}: a truth comment needs the step that it starts from")
            truth.append(Period(int(start), parse_distribution(distribution, partial(str, where))))
        elif line and not line.startswith("#"):
            episodes, items = _pairs(line, where)
            _check_length(name, number, header, len(items))
            sequence = ItemSequence.of(f"{name}:{number}", items, episodes=np.array(episodes), truth=truth)
            yield checked_truth(_with_header(sequence, header) if header else sequence, partial(str, where))
            header, truth = None, []
    _check_length(name, header_line, header, 0)


def _pairs(line: str, where: str) -> tuple[list[int], list[str]]:
    episodes, items = [], []
    for pair in line.removesuffix(",").split(","):
        if not (found := _PAIR.fullmatch(pair)):
            raise ExpeditionError(f"{where}: expected episode:item pairs, but found {pair[:40]!r} (or give --format)")
        episodes.append(int(found[1]))
        items.append(found[2])
    return episodes, items


def _check_length(name: str, number: int, header: re.Match[str] | None, length: int) -> None:
    if header and int(header[3]) != length:
        raise ExpeditionError(
            f"{name}, line {number}: the comment gives seq_len={header[3]}, but there are {length} items; "
            "the file may be cut short"
        )


def _with_header(sequence: ItemSequence, header: re.Match[str]) -> ItemSequence:
    """The author writes a character as "t", and a composition as (t.h.e)."""
    label = header[1]
    if re.fullmatch(r'".+"|\(.+\)', label):
        units = re.findall(r"(\\\\|\\x..|\\u....|\\U........|.)\.?", label[1:-1])
        label = from_visible("".join(units))
    trial = re.search(r"trial=([0-9]{1,19})", header[4])
    return replace(sequence, name=label, concept=int(header[2]), trial=int(trial[1]) if trial else None)


AUTHOR = Format("author", looks_like=_is_authors, sequences=_authors_sequences, events_only=True)


def _is_trace(file: InputFile) -> bool:
    kinds = {line.strip()[:2] for line in file.top}
    traced = "C " in kinds and bool(kinds & {"S ", "D "}) and not file.named
    return traced and file.mostly(lambda line: _TRACE_LINE.fullmatch(line.strip()))


def _trace(file: InputFile) -> Iterator[ItemSequence]:
    """The item is the first word of each command."""
    lines = list(file.numbered_lines())
    strays = [number for number, line in lines if line.strip() and not _TRACE_LINE.fullmatch(line.rstrip())]
    file.note_lines(strays, "begin with none of a trace's letters, and are left out")
    commands = (line[2:].split() for _, line in lines if line.startswith("C "))
    stubs = [words[0] for words in commands if words]
    if stubs and not file.ends_a_line() and lines[-1][1] == f"C {stubs[-1]}" and looks_cut(stubs[-1], stubs[:-1]):
        file.note_cut(lines[-1][0])
        stubs.pop()
    yield ItemSequence.of(file.name, stubs)


GREENBERG = Format("greenberg", looks_like=_is_trace, sequences=_trace, events_only=True)
