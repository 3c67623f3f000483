"""Read sequence files: tables, shell histories, the author's format, Greenberg's traces, and plain lines."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from expedition.errors import ExpeditionError, choice, notes
from expedition.sequences.numbering import coded
from expedition.sequences.ours import checked_truth, parse_distribution
from expedition.sequences.sequence import ItemSequence, Period
from expedition.showing.visible import from_visible
from expedition.sources.arrange.checking import checked
from expedition.sources.arrange.grouping import Columns, Events, from_table, sequences_in
from expedition.sources.decode.lines import line_blocks
from expedition.sources.find.files import Source, members
from expedition.sources.find.member import Member
from expedition.sources.formats.histories import SHELLS, Command, Lines, shell_by_bytes, shell_of, zsh_lines
from expedition.sources.formats.known import KINDS, check_table_option, table_kind
from expedition.sources.options import COLUMN_OPTIONS, Reading, columns_of, flag

FORMATS = ("author", "lines", "rows", "greenberg", *SHELLS, *KINDS)

_PAIR = re.compile(r"\s*([0-9]{1,18})\s*:\s*([^:\s](?:[^:]*[^:\s])?)\s*")
# A line that starts with a pair, or has two in a row: a damaged file must be refused, not read as items.
_HAS_PAIRS = re.compile(r"^[0-9]+:[^,\s]+,|,[0-9]+:[^,:\s]+,[0-9]+:")
_HEADER = re.compile(r"#\s*predictor='(.*?)(?:, obs=[0-9]+)?', cid=([0-9]{1,9}), seq_len=([0-9]{1,18})(.*)")
_GREENBERG_LINE = re.compile(r"[SECDAHX]( .*)?")


def read_sequences(source: Source, reading: Reading) -> Iterator[ItemSequence]:
    """A file that holds nothing gives an empty sequence, so that it can be named."""
    for member in members([source]):
        found = list(_from_member(member, reading)) or [ItemSequence.of(member.name, [])]
        yield from checked(found, member.name, reading)


def _from_member(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    kind, encoding = reading.get("format") and choice("format", reading["format"], FORMATS), reading.get("encoding")
    if not (kind or member.kind) and member.suffix not in (".csv", ".tsv", ".parquet"):
        kind = shell_by_bytes(member)
    kind = kind or table_kind(member, encoding, bool(columns_of(reading, "column", "group_by", "case")), "item")
    check_table_option(member, kind, reading)
    if kind in KINDS:
        yield from from_table(member, kind, reading)
        pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the table took.
        return
    whole = zsh_lines(member, encoding) if kind == "zsh" else [*itertools.chain(*line_blocks(member, encoding))]
    lines = [(number, line) for number, line in enumerate(whole, 1) if line]
    kind = kind or shell_of(lines) or _recognise(lines)
    for option in COLUMN_OPTIONS:
        if (named := columns_of(reading, option)) and not (
            kind in SHELLS and (option, named) == ("order_by", ["time"])
        ):
            has = "only the column time, to order by" if kind in SHELLS else "no columns"
            raise ExpeditionError(f"{flag(option)} cannot apply to {member.name}: the {kind} format has {has}")
    if kind in SHELLS:
        if not reading.get("format"):
            what = "the output of `history`" if kind == "history" else f"a {kind} history"
            notes.info(f"{member.name}: read as {what}; --format overrides that.")
        yield from _from_history(member.name, list(SHELLS[kind](member.name, whole)), reading)
    else:
        readers = {"author": _from_author, "greenberg": _from_greenberg, "lines": _from_lines, "rows": _from_rows}
        yield from readers[kind](member.name, lines)


def _from_history(name: str, commands: list[Command], reading: Reading) -> Iterator[ItemSequence]:
    commands = [each for each in commands if each.text.strip()]
    times = [each.time for each in commands]
    names = Columns("command", times=("time",) * bool(any(times) or reading.get("order_by")))
    spelled = any(isinstance(time, str) for time in times)
    columns = {"item": coded([each.text.strip() for each in commands])}
    keys = [times if spelled else np.array(times, "datetime64[s]")] * len(names.times)
    events = Events(name, names, columns, keys, lambda row: f"{name}, line {commands[row].line}")
    return sequences_in(events, reading)


def _from_rows(name: str, lines: Lines) -> Iterator[ItemSequence]:
    delimiter = next((mark for mark in "\t,;" if 2 * sum(mark in line for _, line in lines) > len(lines)), None)
    for number, line in lines:
        yield ItemSequence.of(f"{name}:{number}", [item.strip() for item in line.split(delimiter) if item.strip()])


def _recognise(lines: Lines) -> str:
    top = [line.strip() for _, line in itertools.islice(lines, 1000) if line.strip()]
    data = [line for line in top if not line.startswith("#")]
    if any(map(_HEADER.match, top)) or (data and 2 * sum(bool(_HAS_PAIRS.search(line)) for line in data) >= len(data)):
        return "author"
    traced = sum(bool(_GREENBERG_LINE.fullmatch(line)) for line in top)
    kinds = {line[:2] for line in top}
    return "greenberg" if "C " in kinds and kinds & {"S ", "D "} and 2 * traced > len(top) else "lines"


def _from_lines(name: str, lines: Lines) -> Iterator[ItemSequence]:
    # Spaces around an item are an accident of saving, but a line of nothing else is an item.
    if blank := [number for number, line in lines if line.isspace()]:
        notes.info(f"{name}: {len(blank):,} line(s) of only spaces count as items, the first on line {blank[0]}.")
    yield ItemSequence.of(name, (line.strip(" \t") or line for _, line in lines))


def _from_greenberg(name: str, lines: Lines) -> Iterator[ItemSequence]:
    commands = (line[2:].split() for _, line in lines if line.startswith("C "))
    yield ItemSequence.of(name, (words[0] for words in commands if words))


def _from_author(name: str, lines: Lines) -> Iterator[ItemSequence]:
    header, header_line, truth = None, 0, list[Period]()
    for number, line in lines:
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
