"""Saying what changed, against streams whose changes are known and against a search of every split."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import xlogy

import expedition
from expedition.detection.evidence import THRESHOLD
from tests.helpers.shares import stream


def first_clear(seen, threshold):
    """The first step, from 1, at which some split of an item's history has enough evidence."""

    def fit(k, n):
        return xlogy(k, k / np.maximum(n, 1)) + xlogy(n - k, 1 - k / np.maximum(n, 1))

    for now in range(1, len(seen) + 1):
        places = np.flatnonzero(seen[:now])
        before, total = np.arange(len(places)), len(places) - 1  # The sighting at the split is left out.
        if (
            total > 0
            and (fit(before, places) + fit(total - before, now - 1 - places) - fit(total, now - 1)).max() >= threshold
        ):
            return now
    return None


@settings(max_examples=40)
@given(st.integers(0, 999), st.sampled_from([0, 0.02, 0.2, 0.6, 1]), st.sampled_from([0, 0.05, 0.3, 0.9, 1]))
def test_a_change_is_found_when_a_search_of_every_split_finds_it(seed, before, after):
    items = stream(seed, [1 - before, before], [1 - after, after], length=300)
    found, expected = expedition.changes(items, independent=True), first_clear(items == 1, THRESHOLD)
    found = found.query("item == 1")["detected"]
    assert (found.iloc[0] if len(found) else None) == expected


def test_one_change_is_one_row_with_its_start_and_both_probabilities():
    items = stream(1, [6, 3, 1, 0], [6, 0, 1, 3], [6, 3, 1, 0])
    table = expedition.changes(items).sort_values(["item", "step"])
    assert list(table) == ["sequence", "item", "step", "detected", "before", "after", "score", "moment", "ends"]
    assert table["moment"].tolist() == [1, 2, 1, 2] and table["ends"].fillna(0).tolist() == [0, 1, 0, 1]
    assert table["item"].tolist() == [1, 1, 3, 3]
    np.testing.assert_allclose(table["step"], [2001, 4001] * 2, atol=15)
    np.testing.assert_allclose(table[["before", "after"]], [[0.3, 0], [0, 0.3], [0, 0.3], [0.3, 0]], atol=0.03)
    assert (table["detected"] - table["step"]).median() < 50
    assert expedition.changes(items, independent=True).eval("detected - step").between(0, 50).all()


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 60)), min_size=1, max_size=30), st.integers(1, 900))
def test_detection_uses_no_later_data(runs, limit):
    items = np.concatenate([np.full(length, item) for item, length in runs])
    whole, part = (expedition.changes(items, limit=each, sensitivity=3) for each in (None, limit))
    assert sorted(zip(part["item"], part["detected"], strict=True)) == sorted(
        (item, detected) for item, detected in zip(whole["item"], whole["detected"], strict=True) if detected <= limit
    )
    assert (whole["step"] <= whole["detected"]).all() and whole[["before", "after"]].stack().between(0, 1).all()


def test_stationary_streams_hardly_change_and_sensitivity_finds_more():
    streams = [stream(seed, 1 / np.arange(1, 2 + 30 * seed), length=10_000) for seed in range(30)]
    assert len(expedition.changes(streams)) <= 6 < len(expedition.changes(streams, sensitivity=2))


@pytest.fixture
def clicks(tmp_path):
    pages = np.array(["home", "=cart", "$a$"])[stream(2, [5, 5, 0], [5, 0, 5], length=300)]
    frame = pd.DataFrame({"time": pd.date_range("2024-03-01", periods=600, freq="h"), "page": pages})
    frame[::-1].to_csv(tmp_path / "clicks.csv", index=False)
    return ["clicks.csv", "--column", "page", "--order-by", "time"]


def test_the_command_says_when(cli, clicks, tmp_path):
    rows = cli("changes", *clicks, "--json", "--out", "c.csv").json
    assert {row["item"] for row in rows} == {"=cart", "$a$"} and len(rows) == 2
    assert all(
        row["time"] == (pd.Timestamp("2024-03-01") + pd.Timedelta(hours=row["step"] - 1)).isoformat() for row in rows
    )
    assert "'=cart" in (tmp_path / "c.csv").read_text() and cli("changes", *clicks, "--out", "c.parquet").status == 0
    printed = cli("changes", *clicks).out
    assert "rose from 0% to" in printed and "2024-03-13" in printed
    assert cli("changes", *clicks, "--limit", 200, "--json", "--out", "none.parquet").json == []
    assert cli("changes", *clicks, "--sensitivity", 0).refused("sensitivity")


def test_the_picture_names_the_movers_and_their_shares(cli, clicks):
    assert cli("plot", "changes", *clicks, "--out", "c.png").status == 0
    ax = expedition.plot.changes("clicks.csv", column="page", order_by="time")
    assert {label.get_text() for label in ax.get_yticklabels()} == {"=cart", "$a$"}
    assert [text.get_text() for text in ax.texts].count("0%") == 2
    assert expedition.plot.changes(list("ab" * 50)).texts[0].get_text() == "no item clearly changed"
    plt.close("all")


def test_a_run_names_the_likely_cause(tmp_path):
    options = {"order": "sequential", "interpreter": "shortest", "min_count": 300, "compose_probability": 1}
    lines = ["xab", "xc", "ab", "ab", "ab"]  # "ab" is composed long before "x" can be.
    run = expedition.simulate(lines=lines, out=tmp_path / "a", episodes=700, **options)
    causes = expedition.changes(run, concept="x", churn=True).set_index("item")["cause"]
    assert causes["a"] == "the new concept 'ab' took its place" and "new concept" in causes["ab"]
    run = expedition.simulate(io.StringIO("xa\nxb"), out=tmp_path / "b", episodes=300, characters_only=True)
    table = expedition.changes(expedition.resume(run, episodes=600, lines=["xa", "xc"]))
    assert set(table["cause"]) == {"the corpus switched at episode 301"} and table["episode"].between(290, 310).all()


def test_the_end_of_a_burst_is_seen_at_once():
    items = np.r_[stream(3, [99, 1]), np.ones(40, int), np.zeros(500, int)]
    rise, fall = expedition.changes(items, independent=True).query("item == 1").itertuples()
    assert (rise.step, fall.step) == (2001, 2041) and fall.detected < 2050


def test_half_of_the_routines_being_replaced_is_found():
    def phase(routines, draw):
        return [step for routine in draw.choice(routines, 180) for step in routine]

    draws = map(np.random.default_rng, range(20))
    streams = [phase(["012", "345", "678", "9AB"], draw) + phase(["012", "345", "CDE", "FGH"], draw) for draw in draws]
    assert sum(not expedition.changes(own).empty for own in streams) >= 18
