"""Changes in streams that depend on their past: bursts, order, cases and a trial's own learning."""

import itertools

import numpy as np
import pandas as pd
import pytest

import expedition
from tests.helpers.shares import stream
from tests.helpers.texts import invented_text


def in_runs(seed, items, mean=8):
    return np.repeat(items, np.random.default_rng(seed).geometric(1 / mean, len(items)))


def process(seed, *variants, cases=400):
    """Each period's cases take one of its ways through, at random. Neighbouring cases overlap."""
    random = np.random.default_rng(seed)
    ways = [random.choice(own) for own in variants for _ in range(cases)]
    rows = sorted((k + 0.7 * i, k, item) for k, way in enumerate(ways) for i, item in enumerate(way))
    return pd.DataFrame(rows, columns=["at", "case", "item"]).drop(columns="at")


def moments(table):
    return table[table["score"] > 0].groupby("moment")["step"].median().tolist()


def test_bursts_are_not_changes_unless_events_are_called_independent():
    streams = [in_runs(seed, stream(seed, [1] * 10, length=1500)) for seed in range(10)]
    assert len(moments(expedition.changes(streams))) <= 1
    assert len(moments(expedition.changes(streams, independent=True))) > 200


def test_a_real_change_among_bursts_is_one_moment():
    before, after = in_runs(0, stream(1, [4, 4, 1, 1])), in_runs(1, stream(2, [4, 1, 4, 1]))
    table = expedition.changes(np.r_[before, after])
    assert moments(table) == [pytest.approx(len(before), abs=300)] and set(table["item"]) == {1, 2}


def test_a_swap_of_two_steps_is_seen_only_in_the_order():
    log = process(0, ["abcde", "abcdde"], ["acbde", "acbdde"])
    table = expedition.changes(log, case="case")
    assert table["moment"].nunique() == 1 and table["case"].astype(int).between(395, 405).all()
    moved = {(row.context, row.item): round(row.after - row.before) for row in table.itertuples()}
    assert moved[("a", "b")] == -1 and moved[("a", "c")] == 1
    assert expedition.changes(log, case="case", order=False).empty
    assert expedition.changes(process(1, ["abcde", "acbdde", "ae"], cases=2000), case="case").empty


def test_the_report_gives_the_strongest_moment_first(cli):
    items = np.array(["home", "cart", "help", "new"])[stream(4, [6, 3, 1, 0], [6, 3, 2.5, 0], [6, 0, 2.5, 3])]
    pd.DataFrame({"item": items}).to_csv("log.csv", index=False)
    first, *rest = cli("changes", "log.csv").out.split("Moment ")[1:]
    assert first.startswith("2, at step") and "cart" in first and "new" in first and "help" in rest[0]
    assert "1 strongest of 2" in cli("changes", "log.csv", "--top", 1).err


def test_a_switch_of_corpus_is_the_one_moment_of_a_run(tmp_path):
    run = expedition.simulate(invented_text(1), out=tmp_path, episodes=3000, min_count=50)
    assert expedition.changes(run).empty and len(expedition.changes(run, churn=True)) > 10
    table = expedition.changes(expedition.resume(run, episodes=6000, corpus=invented_text(2)))
    assert table["moment"].nunique() == 1 and table["episode"].quantile(0.25) == pytest.approx(3001, abs=30)
    # An item that is new rises only when it first comes, so the falls show the switch itself.
    assert table.query("after < before")["episode"].median() == pytest.approx(3001, abs=30)


@pytest.mark.parametrize("seed", range(3))
def test_noise_adds_no_moment_to_one_change(seed):
    log = process(seed, ["abcdefg", "abdcefg", "abefg"], ["abcdfeg", "abdcfeg", "abfeg"], cases=1000)
    random = np.random.default_rng(seed)
    noisy = log.loc[log.index.repeat(random.choice([0, 1, 2], len(log), p=[0.03, 0.94, 0.03]))]
    assert moments(expedition.changes(noisy, case="case")) == [pytest.approx(len(noisy) / 2, rel=0.05)]


def test_moments_are_numbered_in_time_order_and_their_labels_stay_apart(data):
    table = expedition.changes([data / "masquerade" / f"User{k}" for k in range(1, 9)], sensitivity=2)
    for _, own in table.groupby("sequence"):
        spans = own.groupby("moment")["step"].agg(["min", "max"])
        assert (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all()
    commands = (data / "masquerade" / "User3").read_text().split()
    own = expedition.changes(commands, sensitivity=2).drop_duplicates("item", keep=False)
    assert (own["step"] == [commands.index(item) + 1 for item in own["item"]]).any()
    assert own["after"].tolist() == pytest.approx(
        [commands[row.step - 1 :].count(row.item) / (len(commands) + 1 - row.step) for row in own.itertuples()]
    )
    ax = expedition.plot.changes(data / "masquerade" / "User1", sensitivity=2)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 2 and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_no_row_of_a_run_is_dated_before_its_item_first_occurs(tmp_path):
    run = expedition.simulate(invented_text(1), out=tmp_path, episodes=2000, min_count=50)
    run = expedition.resume(run, episodes=4000, corpus=invented_text(2))
    table = expedition.changes(run, churn=True)
    firsts = pd.read_parquet(run.path / "log").groupby(["concept", "item"])["episode"].min()
    ids = run.concepts.set_index("text")["id"]
    assert len(table) > 50 and all(row.episode >= firsts[row.concept, ids[row.item]] for row in table.itertuples())
