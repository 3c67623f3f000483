"""The sequences that came with the paper: a line of `episode:item,` pairs for each."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from expedition.core.sequence import ItemSequence, Period
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.tables.extracts import checked_truth, parse_distribution
from expedition.support.errors import ExpeditionError
from expedition.support.showing.visible import from_visible

_PAIR = re.compile(r"\s*([0-9]{1,18})\s*:\s*([^:\s](?:[^:]*[^:\s])?)\s*")
# A line that starts with a pair, or has two in a row: a damaged file must be refused, not read as items.
_HAS_PAIRS = re.compile(r"^[0-9]+:[^,\s]+,|,[0-9]+:[^,:\s]+,[0-9]+:")
_HEADER = re.compile(r"#\s*predictor='(.*?)(?:, obs=[0-9]+)?', cid=([0-9]{1,9}), seq_len=([0-9]{1,18})(.*)")


def _looks_like(file: InputFile) -> bool:
    top = list(map(str.strip, file.top)) if not file.named else []
    data = [line for line in top if not line.startswith("#")]
    paired = sum(bool(_HAS_PAIRS.search(line)) for line in data)
    return any(map(_HEADER.match, top)) or 2 * paired >= len(data) > 0


def _sequences(file: InputFile) -> Iterator[ItemSequence]:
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


AUTHOR = Format("author", looks_like=_looks_like, sequences=_sequences, events_only=True)
