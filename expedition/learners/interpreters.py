"""The one list of interpreters."""

from expedition.core.composing import SEARCH, SHORTEST
from expedition.core.entry import Entry as Entry
from expedition.core.episodes import Setup as Setup
from expedition.learners.guided.learner import GUIDED
from expedition.learners.phrases.learner import PHRASES
from expedition.learners.words.learner import WORDS

INTERPRETERS = {entry.name: entry for entry in (SEARCH, SHORTEST, GUIDED, WORDS, PHRASES)}
# Users' own rules are described as the paper's interpreter is, since that stands in for a method that they lack.
STAND_IN = SEARCH


def default_entry(events: bool, documents: bool = False) -> Entry:
    return GUIDED if events else PHRASES if documents else SEARCH
