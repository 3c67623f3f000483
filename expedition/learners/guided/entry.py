"""`guided`, as the list of interpreters knows it."""

import functools

from expedition.core.entry import Entry, Learned, Table
from expedition.core.segmenting import Cutter
from expedition.learners import recall
from expedition.learners.constants import EDGE_SMOOTHING
from expedition.learners.guided.learner import Guided, stored_cues
from expedition.learners.guided.paths import new_guide
from expedition.learners.guided.segmenting import cut_guided, usage_from
from expedition.learners.steering import new_steering, trusted
from expedition.support.compiled import Array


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
