"""The truth behind a trial, against plain counts."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError
from tests.helpers.common import assert_same_tables
from tests.reference.predictors import Ema


def shares(table):
    return {(row.source_text, row.target_text): row.probability for row in table.itertuples()}


def assert_within_error(table, expected):
    """`expected` has each pair's mean count in a line."""
    totals = Counter()
    for (source, _), count in expected.items():
        totals[source] += count
    found = shares(table)
    assert found.keys() <= expected.keys()
    draws = table.groupby("source_text")["count"].sum()
    for (source, target), count in expected.items():
        share = count / totals[source]
        error = np.sqrt(share * (1 - share) / draws[source])
        assert found.get((source, target), 0) == pytest.approx(share, abs=6 * error + 2 / draws[source])


def test_for_characters_it_is_the_corpus_own_table_of_pairs(prose):
    trial = expedition.Trial(lines=prose[:100], characters_only=True).advance(2_000)
    assert_within_error(trial.truth(30_000), Counter(pair for line in prose[:100] for pair in itertools.pairwise(line)))


def tilings(line, concepts):
    if not line:
        return [[]]
    starts = (concept for concept in concepts if line.startswith(concept))
    return [[start, *rest] for start in starts for rest in tilings(line[len(start) :], concepts)]


def test_under_shortest_it_is_a_count_over_all_the_shortest_tilings():
    lines = ["abababa", "aabbaab", "babbaba", "aaaaab", "bbabab"]
    options = {"interpreter": "shortest", "min_count": 1, "compose_probability": 0.5, "max_concepts": 7}
    trial = expedition.Trial(lines=lines, **options).advance(200)
    expected = Counter()
    ties = 0
    for line in lines:
        every = tilings(line, trial.concepts["text"].tolist())
        shortest = [own for own in every if len(own) == min(map(len, every))]
        ties += len(shortest) > 1
        for pair in itertools.chain.from_iterable(map(itertools.pairwise, shortest)):
            expected[pair] += 1 / len(shortest)
    assert ties > 1
    assert_within_error(trial.truth(), expected)


class Pairs:
    def interpret(self, line, trial):
        return [line[start : start + 2] for start in range(0, len(line), 2)]


@pytest.mark.parametrize("interpreter", ["search", "shortest", "guided", "words", "phrases", "events", Pairs])
def test_it_leaves_the_trial_as_it_was_and_depends_only_on_the_seed(interpreter, prose, tmp_path):
    options = {"events": True} if interpreter == "events" else {"lines": prose, "interpreter": interpreter}
    code = {"interpreter": Pairs} if interpreter is Pairs else {}
    trial = expedition.Trial(**options).advance(450)
    truth = trial.truth(500)
    assert truth.groupby("source")["probability"].sum().tolist() == pytest.approx([1] * truth["source"].nunique())
    assert truth["target"].between(-1, len(trial.concepts) - 1).all()
    assert trial.save(tmp_path / "then").truth(500, **code).equals(truth)
    later = trial.advance(50).save(tmp_path / "later")
    assert later.truth(500, at=450, **code).equals(truth)
    assert_same_tables(later.path, expedition.Trial(**options).advance(500).save(tmp_path / "plain").path)


@pytest.mark.parametrize("interpreter", ["guided", "words", "phrases", Pairs])
def test_a_line_is_read_alike_however_often_it_is_drawn(interpreter, prose):
    trial = expedition.Trial(lines=prose[:1], interpreter=interpreter)
    for line in prose[1:120]:
        trial.step(line)
    assert (trial.truth(50)["count"] == 50 * trial.truth(1)["count"]).all()


def test_a_trial_that_reads_in_order_has_none(corpus, cli):
    cli("run", corpus, "--episodes", "all", "--out", "run")
    for command in (
        ["compare", "--truth"],
        ["plot", "births", "--out", "a.png"],
        ["plot", "estimates", "--truth", "--out", "a.png"],
    ):
        assert cli(*command, "run").refused("in order", "no truth")
    assert cli("compare", corpus, "--truth").refused("needs a run")
    with pytest.raises(ExpeditionError, match="no truth"):
        expedition.load("run").truth()


def plain_deviation(run, lines, ratio):
    """The protocol, with a reference predictor."""
    edges, uses = [], []
    for stop in range(run.episodes // 10, run.episodes + 1, run.episodes // 10):
        kept = run.truth(lines, at=stop).query("probability >= 0.02 and count >= 50 and target >= 0")
        off = []
        for source, own in kept.groupby("source"):
            model = Ema(rate=0.05)
            for item in run.sequence(source).query("episode <= @stop")["item"]:
                model.update(item)
            estimates = own["target"].map(model.predict()).fillna(0)
            off.append((estimates * ratio < own["probability"]) | (estimates > own["probability"] * ratio))
        edges += pd.concat(off).tolist()
        uses.append((pd.concat(off) * kept["count"]).sum() / kept["count"].sum())
    return np.mean(edges), np.mean(uses)


@pytest.mark.slow
def test_compare_follows_the_protocol(prose, tmp_path):
    run = expedition.simulate(lines=prose, episodes=200, min_count=100, out=tmp_path)
    table = expedition.compare(run, ["ema:rate=0.05", Ema(rate=0.05)], truth=1_000, deviation=2, jobs=2)
    assert table["spec"].iloc[-1] == "fresh counts"
    for row in (0, 1):
        assert table.loc[row, ["deviation_edges", "deviation_uses"]].tolist() == pytest.approx(
            plain_deviation(run, 1_000, 2), abs=0.003
        )


def test_many_trials_get_errors_and_a_sweep_gets_the_figures(prose, tmp_path):
    options = {"lines": prose, "episodes": 100, "trials": 2}
    runs = expedition.simulate(out=tmp_path / "runs", min_count=50, **options)
    each = [expedition.compare(run, "dyal", truth=800)["deviation_uses"][0] for run in runs]
    both = expedition.compare(runs, "dyal", truth=800)
    assert both.loc[0, ["deviation_uses", "deviation_uses_error"]].tolist() == pytest.approx(
        [np.mean(each), np.ptp(each) / 2]
    )
    swept = expedition.sweep(vary={"min_count": [50, 500]}, truth=800, out=tmp_path / "sweep", **options)
    assert swept["deviation_uses"][:2].tolist() == pytest.approx(each)


def test_the_truth_of_an_edge_steps_at_the_birth_that_takes_it_in(cli):
    expedition.simulate(
        lines=["abc", "abd", "ae"], interpreter="shortest", episodes=900, min_count=300, max_concepts=6, out="run"
    )
    assert cli("plot", "estimates", "run", "--concept", "a", "--item", "b", "--truth", "--out", "a.csv").status == 0
    table = pd.read_csv("a.csv")
    [(step, birth)] = table.dropna(subset="birth")[["step", "birth"]].to_numpy()
    assert birth == "ab"
    assert table["truth"][10 : step - 1].dropna().between(0.64, 0.69).all()  # once every character has come
    assert (table["truth"][step - 1 :].dropna() == 0).all()


def test_on_abstracts_dyal_is_nearer_than_auto_and_takes_newcomers_in(data, tmp_path):
    run = expedition.simulate(data / "nsf_abstracts.txt.gz", out=tmp_path)
    table = expedition.compare(run, ["dyal", "auto"], truth=True)
    assert table["deviation_uses"].tolist() == pytest.approx([0.244, 0.299, 0.083], abs=0.02)
    [dyal] = expedition.plot.births(run, "dyal").get_lines()
    assert 1 - dyal.get_ydata() == pytest.approx([1.0, 0.68, 0.37, 0.23, 0.21, 0.22], abs=0.04)


def test_a_rise_that_only_comes_with_a_birth_is_not_laid_to_it(data, cli):
    """`␣o` may first stand before `f␣` in the episode in which it is first composed, into `␣op`."""
    expedition.simulate(data / "nsf_abstracts.txt.gz", out="run")
    cli("plot", "estimates", "run", "--concept", " o", "--item", "f ", "--truth", "--out", "a.csv")
    assert pd.read_csv("a.csv")["birth"].dropna().tolist() == ["of ", " of "]
