"""A sweep is many ordinary trials, and its table claims only what the seeds bear out."""

import functools
import itertools
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import ttest_rel

import expedition
from examples.typos import Typos
from expedition import ExpeditionError, plot
from expedition.analysis.paired_tests import compared
from expedition.support.writing.tables import write_table
from tests.helpers.common import COMMAND, TIMEOUT, assert_same_tables
from tests.helpers.processes import DYING
from tests.reference.rules import Listener, Longest

VARY = ["--vary", "min-count=20/80", "--vary", "predictor=dyal/qs:capacity=5", "--trials", 2, "--episodes", 600]


def test_every_trial_is_the_run_with_its_settings(cli, corpus):
    result = cli("sweep", corpus, *VARY, "--seed", 3, "--jobs", 2, "--out", "sweep", "--json").json
    assert [(row["min_count"], row["predictor"], row["seed"]) for row in result["trials"]] == [
        (count, spec, seed) for count in (20, 80) for spec in ("dyal", "qs:capacity=5") for seed in (3, 4)
    ]
    for row, run in zip(result["trials"], expedition.load("sweep"), strict=True):
        settings = {name: row[name] for name in ("min_count", "predictor", "seed")}
        alone = expedition.simulate(corpus, episodes=600, **settings)
        assert_same_tables(run.path, alone.path)
        assert row == settings | alone.summary() and run.settings == alone.settings
    assert len(pd.read_csv("sweep/trials.csv")) == 8 and "standard_error" in pd.read_csv("sweep/comparison.csv")
    assert cli("compare", "sweep").refused("condition-1") and cli("extract", "sweep", "--out", "x.csv").refused("sweep")
    assert cli("compare", "sweep/condition-2", "--min-length", 500).status == 0


@pytest.mark.slow
def test_a_killed_sweep_is_finished_by_resume_and_nothing_is_run_twice(cli, corpus):
    options = [str(each) for each in ("sweep", corpus, *VARY, "--held-out", 0.1, "--json")]
    whole = cli(*options, "--out", "whole").json
    killed = subprocess.run(
        [sys.executable, "-c", DYING, "400", *options, "--out", "killed"], capture_output=True, timeout=TIMEOUT
    )
    done = [run.path for run in expedition.load("killed") if run.episodes == 600]
    assert killed.returncode == -9 and 0 < len(done) < 8
    assert cli("plot", "sweep", "killed", "--out", "p.png").refused("resume")
    written = [(path / "manifest.json").stat().st_mtime_ns for path in done]
    assert cli("resume", "killed", "--json").json == whole
    assert written == [(path / "manifest.json").stat().st_mtime_ns for path in done]
    for one, other in zip(expedition.load("killed"), expedition.load("whole"), strict=True):
        assert_same_tables(one.path, other.path)


def test_held_out_lines_are_never_seen_and_are_scored_as_evaluate_does(corpus, tmp_path):
    vary = {"interpreter": ["search", "words"]}
    table = expedition.sweep(corpus, vary=vary, trials=1, episodes="all", held_out=0.2, out=tmp_path / "a")
    aside = (tmp_path / "a" / "held-out.txt").read_text("utf-8").splitlines()
    runs = expedition.load(tmp_path / "a")
    assert 300 < len(aside) < 500 and set(aside).isdisjoint(pd.read_parquet(runs[0].path / "lines")["text"])
    assert len(aside) + runs[0].episodes == 2000
    scores = [run.evaluate(tmp_path / "a" / "held-out.txt") for run in runs]
    assert table["held_out_bits_per_character"].tolist() == [own["bits_per_character"] for own in scores]
    assert table["held_out_word_f1"][0] == scores[0]["word_f1"] and np.isnan(table["held_out_word_f1"][1])
    again = expedition.sweep(
        corpus, vary=vary, trials=1, episodes=50, held_out=tmp_path / "a" / "held-out.txt", out=tmp_path / "b"
    )
    assert (again["held_out_bits_per_character"] > table["held_out_bits_per_character"]).all()


def test_rules_of_your_own_can_vary_and_resume(prose, tmp_path):
    rules = ["search", Longest, Listener(0.2)]
    table = expedition.sweep(
        lines=iter(prose), vary={"interpreter": rules}, trials=2, episodes=60, held_out=0.02, out=tmp_path / "s"
    )
    assert table["interpreter"].unique().tolist() == ["search", "Longest", "Listener(sure=0.2)"]
    with pytest.raises(ExpeditionError, match="Longest"):
        expedition.resume(tmp_path / "s", episodes=90)
    assert {
        row["episodes"] for row in expedition.resume(tmp_path / "s", episodes=90, interpreter=rules).summary()["trials"]
    } == {90}
    assert [label.get_text() for label in plot.sweep(table).get_xticklabels()] == table["interpreter"].unique().tolist()
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary min-count=5/-1", ["min-count=-1"]),
        ("--vary min-count=5/many", ["many"]),
        ("--vary min-count=5/5", ["twice"]),
        ("--vary min-count=5/9 --min-count 3", ["both given and varied"]),
        ("--vary interpreter=search/words --vary min-count=5/9", ["interpreter=words", "--min-count"]),
        ("--vary predictor=dyal/dial", ["dial"]),
        ("--vary mincount=5/9", ["min_count"]),
        ("--vary seed=1/2", ["--trials"]),
        ("--vary remove-spaces=maybe", ["maybe"]),
        ("--vary table=a/b", ["--table"]),
        ("--vary min-count", ["min-count=100/500"]),
        ("--vary scale=1/2 --interpreter words --held-out missing.txt", ["missing.txt"]),
        ("--vary min-count=5/9 --held-out 1.5", ["between 0 and 1"]),
        ("", ["--vary"]),
    ],
)
def test_what_cannot_be_run_is_refused_before_any_work(options, words, cli, corpus):
    assert cli("sweep", corpus, *options.split()).refused(*words) and not list(Path().iterdir())


def test_the_comparison_is_a_paired_test_that_keeps_its_level():
    draw = np.random.default_rng(0)
    values = draw.normal(size=5) * 100 + draw.normal(size=(2, 5)) + [[0], [5]]
    first, second = compared({"loss": values})
    assert second["p_value"] == pytest.approx(stats.ttest_rel(*values).pvalue) and second["verdict"] == "higher"
    assert first["standard_error"] == pytest.approx(stats.sem(values[0])) and first["verdict"] is None
    tables = [compared({name: draw.normal(size=(6, 3)) for name in "abcd"}) for _ in range(300)]
    assert np.mean([any(row["verdict"] in ("higher", "lower") for row in rows) for rows in tables]) < 0.08
    assert compared({"loss": np.array([[1.0], [9.0]])})[1]["verdict"] is None


def test_history_draws_a_curve_for_each_condition(corpus, tmp_path):
    settings = [
        {"seed": 0},
        {"seed": 1},
        {"predictor": "ema"},
        {"predictor": "ema:rate=0.1"},
        {"interpreter": "guided"},
    ]
    runs = [expedition.simulate(corpus, episodes=300, out=tmp_path / str(k), **own) for k, own in enumerate(settings)]
    ax = plot.history(runs, "concepts")
    labels = ["dyal, search", "ema:rate=0.01, search", "ema:rate=0.1, search", "dyal, guided"]
    assert ax.get_legend_handles_labels()[1] == labels and len(ax.collections) == 1
    assert plot.history(runs[:2]).get_legend_handles_labels()[1] == [
        "mean and range of 2 trials",
        "with characters alone",
    ]
    plt.close("all")


def test_the_typos_example_mends_by_its_neighbours():
    lines = ["she lost her ring", "long live the king", "she lost her way"] * 30
    trial = expedition.Trial(lines=lines, interpreter=Typos(90), order="sequential").advance(90)
    assert trial.rule.mend(["she", "lost", "her", "wing"], trial)[-1] == "ring"
    assert trial.step("Long liev the wing") == ["Long", " liev", " the", " wing"]
    assert (trial.count("live"), trial.count("king"), "liev" in trial) == (31, 31, False)


class Confident:
    def __init__(self, least=0.1, most=None):
        self.least = least
        self.most = most

    def compose(self, pieces, trial):
        return [pair for pair in itertools.pairwise(pieces) if trial.predict(pair[0]).get(pair[1], 0) > self.least]


@pytest.mark.parametrize("rule", [Confident, Confident(most=3)])
def test_a_rules_own_parameters_vary_and_resume(rule, prose, tmp_path):
    table = expedition.sweep(
        lines=prose, interpreter=rule, vary={"least": np.array([0.1, 0.6])}, episodes=20, trials=1, out=tmp_path
    )
    alone = expedition.Trial(lines=prose, interpreter=Confident(0.6)).advance(20)
    assert table["least"].tolist() == [0.1, 0.6]
    assert table["concepts"][0] > table["concepts"][1] == len(alone.concepts)
    assert expedition.plot.sweep(tmp_path).get_lines()[0].get_xdata().tolist() == [0.1, 0.6]
    legend = expedition.plot.history(tmp_path, "concepts").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["least=0.1", "least=0.6"]
    assert expedition.resume(tmp_path, episodes=30, interpreter=rule)[1].concepts.equals(alone.advance(10).concepts)


def test_a_predictors_parameters_vary_and_none_is_itself(corpus, cli):
    vary = "--vary", "rate=0.01/0.1", "--vary", "max-concepts=none/90"
    assert cli("sweep", corpus, "-p", "ema", *vary, "--episodes", 20, "--trials", 1, "--out", "s").status == 0
    assert [run.settings["predictor"] for run in expedition.load("s")][1:3] == ["ema:rate=0.01", "ema:rate=0.1"]
    assert pd.read_csv("s/trials.csv", keep_default_na=False)["max_concepts"].tolist() == ["None", "90"] * 2
    assert cli("sweep", corpus, "--vary", "rate=0.01/0.1").refused("unknown", "rate")


def test_the_printed_table_has_a_row_for_each_condition_and_compiles(prose, tmp_path):
    rules = [type("Rule", (Confident,), {"name": name})(least) for name, least in (("α ≤ 1", 0.1), ("«strict»", 0.9))]
    table = expedition.sweep(
        lines=prose, vary={"interpreter": rules}, figure="concepts", episodes=20, trials=3, out=tmp_path
    )
    first, second = (own["concepts"].to_numpy() for _, own in table.groupby("interpreter", sort=False))
    assert table.attrs["comparison"][1]["p_value"] == pytest.approx(ttest_rel(first, second).pvalue)
    heading, _, one, other, *_ = (tmp_path / "comparison.md").read_text("utf-8").splitlines()
    assert heading == "| interpreter | concepts |"
    assert float(one.split("|")[2].split("±")[0]) == pytest.approx(first.mean(), abs=0.5)
    assert other.endswith("† |")
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex to compile the table")
    (tmp_path / "a.tex").write_text(r"\documentclass{article}\begin{document}\input{comparison}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, check=True, capture_output=True, timeout=TIMEOUT)


def test_a_table_that_pdflatex_cannot_set_names_the_engine(tmp_path):
    write_table([pd.DataFrame({"text": ["海"]})], tmp_path / "a.tex")
    assert (tmp_path / "a.tex").read_text("utf-8").startswith("% Compile with XeLaTeX")


@pytest.mark.slow
@pytest.mark.parametrize("command", [["sweep", "--vary", "min-count=20/200"], ["run"]])
def test_many_trials_that_are_killed_as_they_start_can_be_run_again(command, corpus, cli):
    arguments = [*command, str(corpus), "--trials", "3", "--episodes", "30", "--out", "s"]
    assert subprocess.run([sys.executable, "-c", DYING, "35", *arguments], timeout=TIMEOUT).returncode == -9
    assert list(Path("s").glob("*/**/manifest.json"))
    assert not Path("s/manifest.json").exists()
    assert cli(*arguments).status == 0


@pytest.mark.slow
def test_a_full_disk_names_the_sweep(corpus, cli):
    arguments = ["sweep", str(corpus), "--vary", "min-count=20/200", "--trials", "1", "--out", "s"]
    for limit, remedy in (5_000, "choose another --out"), (200_000, "resume s`"):
        fill = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit, limit))
        done = subprocess.run([*COMMAND, *arguments], preexec_fn=fill, capture_output=True, text=True, timeout=TIMEOUT)
        assert "cannot write to s (" in done.stderr
        assert remedy in done.stderr
    assert cli("resume", "s").status == 0


def test_a_spec_that_sweeps_is_something_to_vary(cli, corpus):
    cli("sweep", corpus, "--predictor", "ema:rate=0.1/0.01", "--episodes", 100, "--trials", 2, "--out", "a")
    history = expedition.load("a").history
    assert history["predictor"].tolist() == ["ema:rate=0.1", "ema:rate=0.1", "ema:rate=0.01", "ema:rate=0.01"]
    alone = expedition.Trial(corpus, predictor="ema:rate=0.01", seed=1).advance(100)
    assert history["log_loss"].iloc[-1] == alone.history["log_loss"].item()


def test_conditions_that_read_an_open_file_in_two_ways_each_get_all_of_it(corpus, tmp_path):
    options = {"vary": {"interpreter": ["search", "words"]}, "episodes": 100, "trials": 2}
    with corpus.open("rb") as file:
        from_stream = expedition.sweep(file, out=tmp_path / "stream", **options)
    from_path = expedition.sweep(corpus, out=tmp_path / "path", **options)
    pd.testing.assert_frame_equal(from_stream, from_path)
