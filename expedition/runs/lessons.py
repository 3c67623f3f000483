"""What the word learner starts with: its nets, any examples and a preview. A run folder keeps them."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from expedition.learners.phrases.cues import UNPUNCTUATED
from expedition.learners.phrases.tokens import CLAUSE_END, character_roles
from expedition.learners.words import spacing
from expedition.learners.words.examples import Examples, joined, scripts_cut
from expedition.learners.words.weights import weights_for_a_new_run
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.split_text.examples import read_examples
from expedition.runs.storage.settings import Settings
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.characters import INSIDE, LETTER, LINE_END, cluster_kinds, code_points
from expedition.support.text.limits import MAX_CONCEPT

FEWEST_EXAMPLES = 10  # with which some are set aside
_SAMPLED = 5_000  # lines of the corpus
_PREVIEW_BYTES = 200_000
_LETTERS = 6  # of a word, with its space


def lesson_tables(settings: Settings, source: Any, split_by: str | None, corpus: Corpus) -> dict[str, dict[str, Any]]:
    """The tables that a new run keeps. `source` is of its examples, or None."""
    if not settings.words:
        return {}
    examples = []
    if source is not None:
        examples = read_examples(source, split_by, mark_shares(corpus))
        _check(examples, _sample(corpus), settings.remove_spaces)
    numbers = np.repeat(np.arange(len(examples)), list(map(len, examples)))
    tables: dict[str, dict[str, Any]] = {
        "weights": weights_for_a_new_run(),
        "examples": {"example": numbers, "text": [*itertools.chain(*examples)]},
    }
    if settings.phrases:
        tables["preview"] = {"text": _preview(corpus)}
    return tables


def mark_shares(corpus: Corpus) -> Callable[[str], float]:
    """Gives a mark's share of the corpus's characters. A row of them, as in a rule of dashes, counts once."""
    text = _sample(corpus)
    counts = Counter(re.sub(r"(\W)\1+", r"\1", text))
    return lambda mark: counts[mark] / len(text)


def note_unpunctuated(corpus: Corpus, settings: Settings) -> None:
    text = _sample(corpus) if settings.phrases else ""
    marks = np.count_nonzero(character_roles(code_points(text)) == CLAUSE_END) if len(text) > 1_000 else len(text)
    if marks < UNPUNCTUATED * len(text) / _LETTERS:
        notes.warning("The text has hardly any punctuation, which shows where phrases can end, so they will be poor.")


def _sample(corpus: Corpus) -> str:
    return corpus.take(np.arange(0, len(corpus), max(len(corpus) // _SAMPLED, 1))).decode()


def _preview(corpus: Corpus) -> list[str]:
    """Different lines from all over the corpus."""
    count = min(int(_PREVIEW_BYTES / corpus.bytes_per_line) + 1, len(corpus))
    lines = corpus.take(np.arange(count) * len(corpus) // count).decode().split("\n")[:-1]
    return list(dict.fromkeys(lines))


def _clusters(text: str) -> tuple[spacing.Clusters, Array]:
    kinds = cluster_kinds(codes := code_points(text), MAX_CONCEPT)
    return spacing.clusters_of(codes, kinds), kinds


def _check(examples: Examples, sample: str, remove_spaces: bool) -> None:
    texts, cuts = joined(examples)
    own, kinds = _clusters("\n".join(texts) + "\n")
    read, _ = _clusters(sample)
    scripts = Counter(read.scripts[read.kinds == LETTER].tolist())
    wanted = own.scripts[own.kinds == LETTER]
    if not len(wanted):
        raise ExpeditionError("the examples have no letters: give words, with a space at each cut")
    known = np.array([100 * scripts[script] > scripts.total() for script in wanted.tolist()])
    if (shared := known.mean()) < 0.1:
        raise ExpeditionError(
            f"the examples, such as {texts[0][:30]!r}, are in another script than the corpus: take them from its text"
        )
    strange = np.cumsum(own.kinds == LINE_END)[own.kinds == LETTER][~known]
    if shared < 0.7 and len(np.unique(strange)) > 0.9 * len(texts):
        raise ExpeditionError(
            f"nearly every example, such as {texts[0][:30]!r}, holds a script that the corpus lacks. "
            "If that is tags or markup, name the form with --split-by, or take it out"
        )
    if shared < 0.7:
        notes.warning(f"{1 - shared:.0%} of the examples' letters are of scripts that the corpus hardly has.")
    if len(texts) < FEWEST_EXAMPLES:
        notes.warning(f"Only {len(texts)} different example(s): too few to teach much, or to set any aside. Give 100.")
    if disputed := len(set(map(tuple, examples))) - len(texts):
        notes.warning(f"{disputed:,} example(s) cut a text otherwise than an earlier one, and are left out.")
    if inside := np.count_nonzero(cuts[kinds == INSIDE]):
        notes.warning(f"{inside:,} cut(s) in the examples part a letter from its marks, and are left out.")
    spaced = spacing.spaced_scripts(read) & ~spacing.pausing_scripts(read)
    if not (remove_spaces or scripts_cut(examples).any()) and spaced[wanted].all():
        notes.warning(
            "The examples are whole lines, and the corpus has spaces, which keep its words whole. To teach the parts "
            "of words, give one word a line; or else add --remove-spaces."
        )
