import io
import re
import sys

import numpy as np
import pytest

import expedition
from scripts.benchmarks.changes import STEADY
from tests.helpers.shares import stream


def with_outage(kind, start, end, share=1.0, items=3):
    random = np.random.default_rng(1)
    codes = STEADY[kind](random, 4_000)
    replaced = start + np.flatnonzero(random.random(end - start) < share)
    codes[replaced] = 1_000 + random.integers(items, size=len(replaced))
    return codes


@pytest.mark.parametrize("share", [1.0, 0.5])
@pytest.mark.parametrize("kind", ["runs of mean length 30", "scripts", "sittings"])
def test_an_outage_has_a_start_and_an_end(kind, share):
    table = expedition.changes(with_outage(kind, 2_000, 2_200, share)).query("item >= 1000")
    starts, ends = table.query("after > before"), table.query("after < before")
    assert (abs(starts["step"] - 2_001) <= 30).all() and (abs(ends["step"] - 2_201) <= 30).all()
    assert set(starts["item"]) == set(ends["item"]) == {1_000, 1_001, 1_002}
    assert set(ends["ends"]) == set(starts["moment"])


def test_one_that_is_still_going_on_has_only_a_start():
    codes = with_outage("sittings", 3_850, 4_000)
    table = expedition.changes(codes)
    rows = table.query("item >= 1000")
    assert rows["step"].tolist() == [list(codes).index(item) + 1 for item in rows["item"]]
    assert rows["step"].min() == 3_851 and rows["moment"].nunique() == 1 and "ends" not in table


def test_one_message_again_and_again_is_an_outage_only_if_no_other_run_is_so_long():
    assert min(abs(expedition.changes(with_outage("scripts", 2_000, 2_100, items=1))["step"] - 2_001)) <= 30
    assert expedition.changes(with_outage("runs of mean length 30", 2_000, 2_100, items=1)).empty


def test_the_report_and_the_plot_show_one_stretch(cli, tmp_path):
    (tmp_path / "log").write_text("get\nrun\nok\n" * 400 + "stall\nwait\nfail\n" * 50 + "get\nrun\nok\n" * 400)
    report = cli("changes", "log", "--top", 1).out
    assert report.startswith("A passing change, from step 1,201 to 1,350:") and report.count("Moment") == 2
    [span] = [each for each in expedition.plot.changes("log").patches if each.get_label() == "a passing change"]
    assert (span.get_x(), span.get_width()) == (1_200, 150)


def test_a_sensitivity_that_is_advised_finds_something(cli, tmp_path, monkeypatch):
    random = np.random.default_rng(4)
    weak = "".join(f"{'ab'[int(random.random() < p)]}\n" for p in np.repeat([0.3, 0.33], 400))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(weak.encode())))
    [advised] = re.findall(r"--sensitivity ([\d.]+) ", cli("changes", "-").out)
    (tmp_path / "log").write_text(weak)
    assert "Moment " in cli("changes", "log", "--sensitivity", advised).out
    (tmp_path / "same").write_text("a\n" * 500)
    assert "--sensitivity" not in cli("changes", "same").out


@pytest.mark.parametrize("returning", [False, True])
@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("kind", ["scripts", "sittings"])
def test_each_of_several_outages_is_reported(kind, count, returning):
    random = np.random.default_rng(count)
    codes = STEADY[kind](random, 8_000)
    starts = 700 + 1_400 * np.arange(count)
    for number, start in enumerate(starts):
        codes[start : start + 200] = 1_000 + (0 if returning else 2 * number) + random.integers(2, size=200)
    table = expedition.changes(codes).query("item >= 1000")
    rises = table.query("after > before").groupby("moment")["step"].min()
    assert (rises - 1).tolist() == pytest.approx(starts, abs=30)
    assert all(row.item in codes[: row.step] for row in table.itertuples())


def test_a_denser_part_of_a_long_period_is_no_outage():
    table = expedition.changes(stream(5, [9, 9, 2], [9, 9, 0], [9, 9, 0], [1, 9, 0], length=1_400))
    assert table.query("item == 2")["step"].tolist() == pytest.approx([1_401], abs=60)
