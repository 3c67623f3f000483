"""Greenberg's traces of Unix commands. The item is the first word of each command."""

import re
from collections.abc import Iterator

from expedition.core.sequence import ItemSequence
from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format

_LINE = re.compile(r"[SECDAHX]( .*)?")


def _looks_like(file: InputFile) -> bool:
    kinds = {line.strip()[:2] for line in file.top}
    traced = "C " in kinds and bool(kinds & {"S ", "D "}) and not file.named
    return traced and file.mostly(lambda line: _LINE.fullmatch(line.strip()))


def _sequences(file: InputFile) -> Iterator[ItemSequence]:
    lines = list(file.numbered_lines())
    strays = [number for number, line in lines if line.strip() and not _LINE.fullmatch(line.rstrip())]
    file.note_lines(strays, "begin with none of a trace's letters, and are left out")
    commands = (line[2:].split() for _, line in lines if line.startswith("C "))
    stubs = [words[0] for words in commands if words]
    if stubs and not file.ends_a_line() and lines[-1][1] == f"C {stubs[-1]}" and looks_cut(stubs[-1], stubs[:-1]):
        file.note_cut(lines[-1][0])
        stubs.pop()
    yield ItemSequence.of(file.name, stubs)


GREENBERG = Format("greenberg", looks_like=_looks_like, sequences=_sequences, events_only=True)
