"""Read events as the commands do."""

from expedition.api.selection import Selection
from expedition.api.sources import gather
from expedition.sources.events import read_files
from expedition.sources.options import Reading


def read_sequences(source, reading):
    return [sequence for file in read_files(source, reading) for sequence in file if len(sequence)]


def read(source, **reading):
    return gather(source, Selection(), Reading(**reading))


def items(source, **reading):
    return [[each.items[code] for code in each.codes] for each in read(source, **reading)]
