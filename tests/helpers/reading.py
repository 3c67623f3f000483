"""Read events as the commands do."""

from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.reading.events import read_files
from expedition.reading.options import Reading


def read_sequences(source, reading):
    return [sequence for file in read_files(source, reading) for sequence in file if len(sequence)]


def read(source, **reading):
    return gather(source, Selection(), Reading(**reading))


def items(source, **reading):
    return [[each.items[code] for code in each.codes] for each in read(source, **reading)]
