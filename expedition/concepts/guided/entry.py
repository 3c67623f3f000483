"""`guided`, as the list of interpreters knows it."""

import functools

from expedition.compiled import Array
from expedition.concepts import recall
from expedition.concepts.constants import EDGE_SMOOTHING
from expedition.concepts.entry import Entry, Learned, Table
from expedition.concepts.guided.learner import Guided, stored_cues
from expedition.concepts.guided.paths import new_guide
from expedition.concepts.guided.segmenting import cut_guided, usage_from
from expedition.concepts.segmenting import Cutter
from expedition.concepts.steering import new_steering, trusted


def trusted_edges(learned: Learned) -> Array:
    return trusted(learned.edges(), learned.uses, EDGE_SMOOTHING)


def _cutter(learned: Learned) -> Cutter:
    cues = stored_cues(learned.setup.table("cues"), learned.setup.table("baseline"))
    guide = new_guide(cues, new_steering(learned.once(trusted_edges)), usage_from(learned.uses))
    return functools.partial(cut_guided, learned.vocabulary.lexicon, guide, int(learned.uses.sum()))


_TABLES = {
    **recall.TABLES,
    "cues": Table({"key": "i8", "before": "i4", "after": "i4", "short": "i4", "past": "i4", "surprisal": "i4"}),
    "baseline": Table({"cue": "i8", "surprisal": "i8"}, lambda columns, _: len(columns["cue"]) == 1),
}
GUIDED = Entry("guided", Guided, _cutter, recall.OPTIONS, _TABLES, recall.EDGE_FLOOR, remembers=True)
