"""Greenberg's traces of Unix commands. The item is the first word of each command."""

import re
from collections.abc import Iterator

from expedition.sequences.sequence import ItemSequence
from expedition.sources.decode.crashes import ends_a_line, looks_cut, note_cut
from expedition.sources.decode.lines import numbered_lines
from expedition.sources.find.member import Member
from expedition.sources.formats.base import EVENTS_ONLY, Format, Glance
from expedition.sources.options import Reading

_LINE = re.compile(r"[SECDAHX]( .*)?")


def _looks_like(glance: Glance) -> bool:
    kinds = {line.strip()[:2] for line in glance.top}
    traced = "C " in kinds and bool(kinds & {"S ", "D "}) and not glance.named
    return traced and glance.mostly(lambda line: _LINE.fullmatch(line.strip()))


def _sequences(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    lines = list(numbered_lines(member, reading.get("encoding")))
    commands = (line[2:].split() for _, line in lines if line.startswith("C "))
    stubs = [words[0] for words in commands if words]
    if stubs and not ends_a_line(member) and lines[-1][1] == f"C {stubs[-1]}" and looks_cut(stubs[-1], stubs[:-1]):
        note_cut(member, lines[-1][0])
        stubs.pop()
    yield ItemSequence.of(member.name, stubs)


GREENBERG = Format("greenberg", looks_like=_looks_like, sequences=_sequences, since=EVENTS_ONLY)
