"""A fault in compiled code must not cost a run."""

import pandas as pd
import pytest

import expedition
from expedition.core.episodes import Interpreter
from expedition.runs.storage.parquet import strings
from expedition.support.errors import FaultError
from tests.helpers.common import assert_same_tables


def wrong_part(interpreter, episodes):
    interpreter.vocabulary.lexicon.concepts["left"][len(interpreter.vocabulary) - 1] += 1


def unknown_concept(interpreter, episodes):
    episodes.used[0] = 10**6


@pytest.mark.parametrize("fault", [wrong_part, unknown_concept])
def test_a_checkpoint_that_would_not_open_never_replaces_a_good_one(corpus, tmp_path, monkeypatch, cli, fault):
    good, other = (expedition.simulate(corpus, out=tmp_path / name, episodes=500, min_count=5) for name in "ab")
    interpret = Interpreter.interpret

    def faulty(self, lines, numbers):
        episodes = interpret(self, lines, numbers)
        fault(self, episodes)
        return episodes

    monkeypatch.setattr(Interpreter, "interpret", faulty)
    assert cli("resume", other.path, "--episodes", 600).refused("fault in Expedition", "last checkpoint")
    assert expedition.load(other.path).episodes == 500
    assert_same_tables(good.path, other.path)


def test_a_line_that_can_never_match_ends_with_an_error():
    trial = expedition.Trial(lines=["e\u0331"], interpreter="guided").advance(1)
    # The cluster is still there, but no walk through the trie gets to it.
    lexicon = trial._stepper.trial.interpreter.vocabulary.lexicon
    lexicon.trie["children"] = 0
    with pytest.raises(FaultError, match="does not match"):
        trial.step()


def test_a_column_whose_offsets_would_wrap_is_refused_and_a_corpus_is_stored_in_groups(monkeypatch, prose, tmp_path):
    monkeypatch.setattr("expedition.runs.storage.parquet.MOST_BYTES", 30_000)
    monkeypatch.setattr("expedition.runs.copies.GROUP_BYTES", 10_000)
    with pytest.raises(expedition.ExpeditionError, match="2 GiB"):
        strings(prose)
    run = expedition.simulate(lines=prose, episodes=10, out=tmp_path)
    assert pd.read_parquet(run.path / "lines")["text"].tolist() == prose
