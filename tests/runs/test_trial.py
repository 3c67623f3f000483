import io
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from expedition.core import segmenting
from expedition.core.predictors import specs
from expedition.runs import loop
from expedition.support.text.limits import MAX_CONCEPT
from tests.helpers.common import assert_same_tables, tables
from tests.reference import predictors, scoring
from tests.reference.trial import Trial

SMALL = {"episodes": 1234, "min_count": 30, "seed": 3}
any_text = st.text(
    st.sampled_from("ab c") | st.characters(exclude_characters="\n", exclude_categories=["Cs"]), max_size=40
)


@pytest.mark.slow
@pytest.mark.parametrize("interpreter", ["search", "shortest"])
def test_a_trial_matches_the_plain_one(prose, tmp_path, interpreter):
    lines = [line[:30].strip() for line in prose[:300]]
    run = expedition.simulate(io.StringIO("\n".join(lines)), out=tmp_path, interpreter=interpreter, **SMALL)
    plain = Trial(lines, 1234, predictors.Dyal, 3, interpreter, 30)
    texts, log = run.concepts["text"].tolist(), tables(tmp_path)["log"]
    assert texts == list(plain.parts) and max(map(len, texts)) > 5
    assert run.concepts["count"].tolist() == [plain.counts[text] for text in texts]
    parts = zip(run.concepts["left"], run.concepts["right"], strict=True)
    assert [(texts[a], texts[b]) if a >= 0 else () for a, b in parts] == list(plain.parts.values())
    assert [(e, texts[c], texts[i]) for e, c, i in log.itertuples(index=False)] == plain.log
    summary = run.summary()
    assert [summary["log_loss"], summary["brier"]] == pytest.approx(np.mean(plain.losses, axis=0), abs=1e-9)
    assert run.history["bad_splits"].sum() == plain.bad_splits
    by_window = pd.Series(np.array(plain.losses)[:, 0]).groupby((log["episode"] - 1) // 100).mean()
    np.testing.assert_allclose(run.history["log_loss"], by_window)
    assert run.history["episode"].tolist() == [*range(100, 1201, 100), 1234]


@pytest.mark.parametrize("block", [7, 100, 777])
def test_block_size_and_checkpoints_change_nothing(corpus, tmp_path, monkeypatch, block):
    expedition.simulate(corpus, out=tmp_path / "usual", **SMALL)
    monkeypatch.setattr(loop, "MAX_BLOCK", block)
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    expedition.simulate(corpus, out=tmp_path / "other", **SMALL)
    assert_same_tables(tmp_path / "usual", tmp_path / "other")


@pytest.mark.slow
@pytest.mark.parametrize("spec", specs.PREDICTORS)
def test_any_predictor_gives_the_same_log_and_its_own_edges(run, corpus, tmp_path, spec):
    other = expedition.simulate(corpus, out=tmp_path, episodes=2000, min_count=100, predictor=spec)
    other = expedition.resume(other, episodes=3000)
    assert_same_tables(run.path, tmp_path, ["log", "concepts.parquet"])
    graph = other.graph()
    assert max(total for _, total in graph.out_degree(weight="probability")) <= 1 + 1e-12
    for id_ in other.concepts.nlargest(200, "count")["id"][::20]:
        model = specs.recipe(spec).make()
        model.update_many(other.sequence(id_)["item"])
        expected = scoring.filter_and_cap(model.predict()) if spec == "qs" else model.predict()
        assert {item: edge["probability"] for item, edge in graph[id_].items()} == pytest.approx(expected, abs=1e-12)
        assert all(edge["rate"] == model.rates()[item] for item, edge in graph[id_].items())


def test_a_users_own_predictor_runs_and_resumes(corpus, tmp_path):
    ours = expedition.simulate(corpus, out=tmp_path / "ours", episodes=300, min_count=30)
    expedition.simulate(corpus, out=tmp_path / "own", episodes=200, min_count=30, predictor=predictors.Dyal)
    with pytest.raises(ExpeditionError, match="your own Dyal"):
        expedition.resume(tmp_path / "own", episodes=300)
    own = expedition.resume(tmp_path / "own", episodes=300, predictor=predictors.Dyal)
    assert own.summary() == pytest.approx(ours.summary())
    assert sorted(own.graph().edges(data="probability")) == sorted(ours.graph().edges(data="probability"))


def test_predictions_that_are_no_concepts_make_no_edges(tmp_path):
    class Odd(predictors.Box):
        def predict(self):
            return {None: 0.1, -1: 0.1, 10**12: 0.1, np.int64(1): 0.5}

    run = expedition.simulate(io.StringIO("ab"), out=tmp_path, episodes=3, predictor=Odd)
    assert list(run.graph().edges(data=True)) == [(0, 1, {"probability": 0.5})]


def test_tracking_changes_only_the_log(run, corpus, tmp_path, caplog):
    options = {"min_count": 100, "track": ["th", "no such thing"], "track_ids": [3]}
    tracked = expedition.resume(expedition.simulate(corpus, out=tmp_path, episodes=1700, **options), episodes=3000)
    assert_same_tables(run.path, tmp_path, ["concepts.parquet", "edges.parquet", "history.parquet"])
    assert set(tables(tmp_path)["log"]["concept"]) == {3, run.concept("th")["id"]}
    assert tracked.sequence("th").equals(run.sequence("th"))
    assert "no␣such␣thing" in caplog.text
    with pytest.raises(ExpeditionError, match="did not track"):
        tracked.sequence(4)


def test_the_settings_that_shape_a_trial(corpus, tmp_path):
    assert (
        expedition.simulate(corpus, out=tmp_path / "a", characters_only=True, **SMALL).concepts["text"].str.len().max()
        == 1
    )
    capped = expedition.simulate(corpus, out=tmp_path / "b", max_concepts=150, **SMALL).concepts
    assert len(capped) >= 150 and (capped["left"][150:] == -1).all()
    ordered = expedition.simulate(io.StringIO("ab\ncd\nef"), out=tmp_path / "c", episodes=7, order="sequential")
    assert ordered.sequence("a")["episode"].tolist() == [1, 4, 7]
    single = expedition.simulate(io.StringIO("a"), out=tmp_path / "d", episodes=5).summary()
    assert (single["observations"], single["log_loss"], single["characters_per_concept"]) == (0, None, 1)


@pytest.mark.parametrize("interpreter", ["search", "shortest"])
def test_one_character_repeated_stays_within_the_limits(tmp_path, interpreter):
    options = {"episodes": 300, "min_count": 1, "compose_probability": 1, "interpreter": interpreter}
    run = expedition.simulate(io.StringIO("a" * 100_000), out=tmp_path, **options)
    assert run.concepts["text"].str.len().max() == MAX_CONCEPT
    assert run.history["characters"].sum() == 300 * 1000
    assert len(run.segment("a" * 64_000)) == 1000


@given(
    st.lists(any_text.filter(str.isprintable), max_size=8), st.sampled_from(["search", "shortest"]), st.integers(0, 3)
)
def test_an_interpretation_joins_back_to_its_line(lines, interpreter, min_count):
    trial = expedition.Trial(lines=["-"], interpreter=interpreter, min_count=min_count, compose_probability=0.7)
    lines = [unicodedata.normalize("NFC", line).strip() for line in lines if line.strip()] * 5
    assert ["".join(trial.step(line)) for line in lines] == lines
    assert trial.concepts["text"].is_unique


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(["the ", "e\u0301", "\u1100\u1161\u11a8", "\u0344", "\u0958", "\ud800"]) | st.text(max_size=5)
    )
)
def test_segments_join_back_to_any_text(run, parts):
    pieces = run.segment("".join(parts))
    assert "".join(pieces) == "".join(parts) and all(pieces)


def test_segments_are_the_fewest_concepts(run, prose):
    known = set(run.concepts["text"])
    for line in [*prose[:40], "unseen 日本 the"]:
        fewest = [0]
        for end in range(1, len(line) + 1):
            fewest.append(1 + min(fewest[i] for i in range(end) if line[i:end] in known or i == end - 1))
        pieces = run.segment(line)
        assert len(pieces) == fewest[-1] and all(piece in known or len(piece) == 1 for piece in pieces)
    long = " ".join(prose)[: 3 * segmenting.WINDOW]
    assert "".join(run.segment(long)) == long


def test_the_part_graph_spells_every_composition(run):
    graph = run.part_graph()
    for id_, text in graph.nodes(data="text"):
        sides = {side: graph.nodes[part]["text"] for part, _, side in graph.in_edges(id_, data="side")}
        assert (
            len(text) == 1
            if not sides
            else text == sides.get("both", "") * 2 + sides.get("left", "") + sides.get("right", "")
        )
