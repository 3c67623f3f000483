"""A trial shows that it learns: its code length, its rates as numbers, and the scores of single items."""

import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import expedition
from examples import saffran
from tests.helpers.streams import REFERENCES


@pytest.mark.parametrize("interpreter", ["search", "shortest", "guided", "words", "phrases"])
def test_the_summary_and_the_curve_are_what_evaluate_gives(interpreter, prose, cli):
    Path("text.txt").write_text("\n".join(prose[:400]), "utf-8")
    run = expedition.simulate("text.txt", interpreter=interpreter, episodes=1_000, prose=False, out="run")
    summary = run.summary()
    assert list(summary)[:2] == ["corpus_bits", "character_bits"]
    assert (summary["bits_lines"], summary["bits_unread"]) == (400, False)
    assert summary["corpus_bits"] == pytest.approx(run.evaluate("text.txt")["bits_per_character"])
    assert summary["corpus_bits"] < summary["character_bits"]
    cli("plot", "history", "run", "--metric", "corpus_bits", "--out", "curve.csv")
    curve = pd.read_csv("curve.csv").query("metric == 'corpus_bits'")
    for episode, bits in curve[["episode", "value"]].to_numpy()[::6]:
        assert bits == pytest.approx(run.at(episode).evaluate("text.txt")["bits_per_character"])


def test_the_sample_is_unread_if_it_can_be_and_characters_alone_are_a_trial_of_them(prose):
    options = {"lines": prose, "order": "sequential", "min_count": 50}
    summary = expedition.Trial(**options).advance(1_200).summary()
    alone = expedition.Trial(characters_only=True, **options).advance(1_200)
    assert (summary["bits_lines"], summary["bits_unread"]) == (800, True)
    assert summary["character_bits"] == pytest.approx(
        alone.score(prose[1_200:])["bits"].sum() / sum(len(line) + 1 for line in prose[1_200:])
    )


def test_a_rule_has_its_curve_without_its_code(prose, cli):
    class Longest:
        def compose(self, pieces, trial):
            return list(itertools.pairwise(pieces))[:1]

    run = expedition.simulate(lines=prose, interpreter=Longest, episodes=300, out="run")
    cli("plot", "history", "run", "--metric", "corpus_bits", "--out", "curve.csv")
    bits = pd.read_csv("curve.csv").query("metric == 'corpus_bits'")["value"]
    assert len(bits) > 10
    assert bits.iloc[-1] == pytest.approx(run.summary()["corpus_bits"], abs=0.01)


@pytest.mark.parametrize("spec", ["dyal", "ema", "harmonic", "qs", "box"])
def test_rates_are_a_plain_replay(spec):
    draw = random.Random(0)
    items = [*draw.choices("abcd", [8, 4, 2, 1], k=400), *draw.choices("adef", k=400)]
    table = expedition.rates(items, predictor=spec)
    model = REFERENCES[spec]()
    assert table["item"].tolist() == items
    for row in table.itertuples():
        assert row.probability == pytest.approx(model.predict().get(row.item, 0))
        model.update(row.item)
        assert row.out_degree == sum(map(bool, model.predict().values()))
        if spec == "dyal":
            rates = [model.rates[item] for item in model.predict()] or [np.nan]
            expected = [model.rates.get(row.item, np.nan), max(rates), np.median(rates)]
            assert [row.rate, row.max_rate, row.median_rate] == pytest.approx(expected, nan_ok=True)
            assert row.reset == ((row.step, row.item) in model.resets)


def test_a_plot_gives_the_numbers_that_it_draws(run, cli):
    cli("plot", "rates", run.path, "--concept", "th", "--out", "one.parquet")
    table = expedition.rates(run, "th")
    assert pd.read_parquet("one.parquet").equals(table)
    assert table[["episode", "item", "text"]].to_numpy().tolist() == run.sequence("th").to_numpy().tolist()
    ax = expedition.plot.rates(run, "th", limit=900)
    assert ax.get_lines()[0].get_ydata() == pytest.approx(table["max_rate"][:900], nan_ok=True)
    assert "births that reach it" in " ".join(text.get_text() for text in ax.get_legend().get_texts())


def test_a_whole_trial_has_rows_in_order_of_birth_that_start_fast_and_settle(run):
    table = expedition.rates(run, top=20)
    rows = table.dropna().groupby("concept")
    assert len(rows) == 20
    assert table["born"].is_monotonic_increasing
    assert (rows["rate"].first() > rows["rate"].last()).all()
    [mesh] = expedition.plot.rates(run, top=20).collections
    assert mesh.get_array().count() == table["rate"].count()


def test_the_default_pictures_show_composed_concepts_and_no_label_on_another(run):
    assert len(expedition.plot.rates(run).get_title().split("“")[1].split("”")[0]) > 1
    ax = expedition.plot.graph(run)
    ax.figure.draw_without_rendering()
    boxes = {(text.get_text(), *text.get_window_extent().extents): text.get_window_extent() for text in ax.texts}
    assert min(len(label) for label, *_ in boxes) > 1
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes.values(), 2))


def test_a_graph_plays_on_a_timeline(run, tmp_path):
    run.write_graph(tmp_path / "a.gexf")
    graph = nx.read_gexf(tmp_path / "a.gexf", node_type=int)
    born = run.concepts["episode"].to_dict()
    assert graph.graph["mode"] == "dynamic"
    assert dict(run.graph().nodes(data="episode")) == dict(graph.nodes(data="start")) == born
    assert all(start == max(born[one], born[other]) for one, other, start in graph.edges(data="start"))


def test_score_gives_the_rows_of_evaluate_and_no_note(words_run, prose, cli, caplog):
    lines = [*prose[:20], " ".join(prose[20:60])]
    Path("new.txt").write_text("\n".join(lines), "utf-8")
    scores = cli("evaluate", words_run.path, "new.txt", "--no-prose", "--out", "rows.csv", "--json").json
    caplog.clear()
    table = words_run.score([*lines, ""])
    assert not caplog.text
    assert table["bits"].sum() == pytest.approx(scores["bits_per_character"] * scores["characters"])
    assert table["pieces"][:20].tolist() == list(map(len, words_run.segment(prose[:20])))
    assert table.iloc[-1].tolist() == ["", 0, 0]
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv")[["bits", "pieces"]][:20], table[["bits", "pieces"]][:20])


def test_events_are_scored_and_evaluated(cli):
    Path("log.txt").write_text("\n".join(["open", "read", "close"] * 150))
    run = expedition.simulate("log.txt", events=True, episodes="all", out="run")
    table = run.score([["open", "read", "close"], ["close", "read", "open"], ["open", "unheard of"]])
    assert table["text"][2] == "open > unheard of"
    assert table["bits"].is_monotonic_increasing
    assert cli("evaluate", "run", "log.txt", "--out", "rows.csv", "--json").json["bits_per_character"] < 0.5
    assert len(pd.read_csv("rows.csv")) == 5
    assert run.concordance("close > open").attrs["total"] == 149


@pytest.mark.parametrize("counts", saffran.DESIGNS.values())
def test_one_pass_over_syllables_gives_their_words(counts):
    assert np.mean([saffran.participant(counts, seed)["pieces, then bits"] for seed in range(24)]) >= 0.9


@pytest.mark.parametrize("size", [7, 60, 540])
def test_what_is_learned_does_not_depend_on_how_the_stream_was_cut(size):
    words = [list("abc"), list("de"), list("fghi"), list("jkl")]
    stream = saffran.stream_of(words, [45] * 4, random.Random(0))
    trial = expedition.Trial(stream, events=True)
    for start in range(0, len(stream), size):
        trial.step(stream[start : start + size])
    assert trial.score(words)["pieces"].tolist() == [1] * 4
    assert sum(trial.concepts["count"] * trial.concepts["items"].map(len)) == len(stream)


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        (["--episodes", 3], "--min-count"),
        (["--episodes", 3, "--interpreter", "guided"], "--episodes"),
        (["--episodes", 300, "--max-concepts", 5], "--max-concepts"),
    ],
)
def test_a_trial_that_composed_nothing_says_why(options, setting, corpus, cli):
    [note] = [line for line in cli("run", corpus, *options).err.splitlines() if "has composed nothing" in line]
    assert setting in note


def test_the_table_of_several_predictors_has_the_rates_of_each(run, cli):
    cli("plot", "rates", run.path, "--concept", "e", "--predictor", "dyal", "--predictor", "ema", "--out", "a.parquet")
    table = pd.read_parquet("a.parquet")
    assert table["predictor"].unique().tolist() == ["dyal", "ema"]
    for spec, rows in table.groupby("predictor"):
        assert rows["probability"].tolist() == expedition.rates(run, "e", predictor=spec)["probability"].tolist()
