"""Read sequence files: tables, the author's format, Greenberg's traces, and one item a line."""

import itertools
import json
import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from expedition.errors import ExpeditionError, choice, notes
from expedition.sequences.sequence import ItemSequence, Period
from expedition.text.files import Member, Source, members
from expedition.text.lines import line_blocks
from expedition.text.tables import match_column, read_rows, require_column, table_kind
from expedition.text.visible import from_visible
from expedition.text.writing import unguard_formula

FORMATS = ("author", "lines", "greenberg", "csv", "jsonl", "parquet")

Lines = Iterable[tuple[int, str]]
_PAIR = re.compile(r"\s*([0-9]{1,18})\s*:\s*([^:\s](?:[^:]*[^:\s])?)\s*")
# A line that starts with a pair, or has two in a row: a damaged file must be refused, not read as items.
_HAS_PAIRS = re.compile(r"^[0-9]+:[^,\s]+,|,[0-9]+:[^,:\s]+,[0-9]+:")
_HEADER = re.compile(r"#\s*predictor='(.*?)(?:, obs=[0-9]+)?', cid=([0-9]{1,9}), seq_len=([0-9]{1,18})(.*)")
_GREENBERG_LINE = re.compile(r"[SECDAHX]( .*)?")


@dataclass(frozen=True)
class Reading:
    """How to read sequence files. Whatever is None is worked out from each file."""

    format: str | None = None
    column: str | None = None
    group_by: str | None = None
    encoding: str | None = None


def read_sequences(source: Source, reading: Reading) -> Iterator[ItemSequence]:
    given = reading.format and choice("format", reading.format, FORMATS)
    for member in members([source]):
        kind = given or table_kind(member, bool(reading.column or reading.group_by))
        if kind in ("csv", "jsonl", "parquet"):
            yield from _from_table(member, kind, reading)
            continue
        numbered = enumerate(itertools.chain.from_iterable(line_blocks(member, reading.encoding)), 1)
        lines = [(number, line) for number, line in numbered if line]
        readers = {"author": _from_author, "greenberg": _from_greenberg, "lines": _from_lines}
        yield from readers[kind or _recognise(lines)](member.name, lines)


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
            truth.append(Period(int(start), _distribution(distribution, where)))
        elif line and not line.startswith("#"):
            episodes, items = _pairs(line, where)
            _check_length(name, number, header, len(items))
            sequence = ItemSequence.of(f"{name}:{number}", items, episodes=np.array(episodes), truth=truth)
            yield _checked_truth(_with_header(sequence, header) if header else sequence, where)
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


def _distribution(text: str, where: str) -> dict[Hashable, float]:
    try:
        distribution = {item: float(p) for item, p in json.loads(text).items()}
        if distribution and all(p >= 0 for p in distribution.values()) and sum(distribution.values()) < 1 + 1e-9:
            return distribution
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise ExpeditionError(f"{where}: the truth must be a JSON object of probabilities that sum to at most 1")


def _checked_truth(sequence: ItemSequence, where: str) -> ItemSequence:
    starts = [period.start for period in sequence.truth]
    if starts and (starts[0] != 0 or starts != sorted(set(starts)) or starts[-1] >= len(sequence)):
        raise ExpeditionError(f"{where}: the true distributions must start at the first item, and follow in order")
    return sequence


@dataclass
class _Group:
    name: str
    first_line: int
    items: list[str] = field(default_factory=list)
    labels: dict[Hashable, str] = field(default_factory=dict)
    episodes: list[int] = field(default_factory=list)
    truth: list[Period] = field(default_factory=list)


def table_columns(names: list[str], reading: Reading) -> list[str | None]:
    """Item, group, trial, name, episode, text and truth. What `extract` and `synth` write needs no options."""
    item = require_column(names, reading.column, "item", "--column")
    extracted = match_column(names, "concept") and match_column(names, "concept_text")
    group = match_column(names, "concept" if match_column(names, "episode") and "concept" in names else "sequence")
    if reading.group_by:
        group = require_column(names, reading.group_by, "", "--group-by")
    elif extracted:
        group = match_column(names, "concept")
    by_concept = extracted and group == match_column(names, "concept")
    own = [match_column(names, name) if by_concept else None for name in ("trial", "concept_text", "episode", "text")]
    truth = match_column(names, "truth") if match_column(names, "sequence") and match_column(names, "item") else None
    return [item, None if group == item and not reading.group_by else group, *own, truth]


def _from_table(member: Member, kind: str, reading: Reading) -> Iterator[ItemSequence]:
    groups: dict[tuple[str | None, str | None], _Group] = {}
    unguard, empty = unguard_formula if kind == "csv" else str, []
    for number, row in read_rows(member, kind, reading.encoding, lambda names: table_columns(names, reading)):
        item, key, trial, name, episode, text, truth = row
        if item is None:
            empty.append(number)
            continue
        group = groups.get((trial, key))
        if group is None:
            group = groups[trial, key] = _Group(unguard(name) if name else key or member.name, number)
        if truth:
            group.truth.append(Period(len(group.items), _distribution(truth, f"{member.name}, line {number}")))
        if text and item not in group.labels:
            group.labels[item] = unguard(text)
        if (when := _integer(episode)) is not None:
            group.episodes.append(when)
        group.items.append(item)
    if empty:
        notes.warning(f"{member.name}: skipped {len(empty):,} row(s) with no item, the first on line {empty[0]}.")
    for (trial, key), group in groups.items():
        sequence = ItemSequence.of(group.name, group.items, truth=group.truth)
        if group.labels:
            labels = [group.labels.get(item, str(item)) for item in sequence.items]
            episodes = np.array(group.episodes) if len(group.episodes) == len(sequence) else None
            sequence = replace(sequence, labels=labels, episodes=episodes, concept=_integer(key), trial=_integer(trial))
        yield _checked_truth(sequence, f"{member.name}, line {group.first_line}")


def _integer(cell: str | None) -> int | None:
    return int(cell) if cell and cell.isdecimal() and len(cell) < 19 else None
