import json
import math
import re
from types import SimpleNamespace

import pytest

from expedition.core.predictors import specs
from expedition.core.synthetic import Generator
from expedition.reproduce import catalogue, figures, questions
from expedition.reproduce.cells import Cell, Measured, cells_of, compared
from expedition.reproduce.figures import FIGURES
from tests.helpers.pictures import is_drawn

pytestmark = pytest.mark.slow


def measured(experiment, count=None):
    """The experiment's cells. There must be as many as the paper has, or `count`, and each must hold a number."""
    cells = experiment["cells"]
    assert len(cells) == (count or len(cells_of(experiment["name"]))) > 0
    assert all(isinstance(cell["ours"], int | float) and math.isfinite(cell["ours"]) for cell in cells)
    return cells


@pytest.mark.parametrize("ours", [[], [1.0], [1.0, None], [1.0, math.nan], [1.0, ""]])
def test_a_missing_or_empty_cell_is_noticed(ours):
    with pytest.raises(AssertionError):
        measured({"cells": [{"ours": value} for value in ours]}, 2)


def test_absent_data_is_listed_with_where_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("EXPEDITION_DATA", raising=False)
    result = cli("reproduce", "tab:exped1", "concats", "bad_splits", "plain_counting", "--out", "report")
    assert result.status == 0 and "sparse-moving-averages" in result.out and "Greenberg" in result.out
    report = json.loads((tmp_path / "report" / "report.json").read_text())["experiments"]
    assert [each["status"] for each in report] == ["skipped"] * 3 + ["done"]
    assert all(cell["agrees"] is True and cell["standard_error"] >= 0 for cell in measured(report[3]))


def test_greenbergs_traces_are_used_when_present(cli, tmp_path):
    (tmp_path / "data" / "greenberg").mkdir(parents=True)
    for name, length in (("scientist-1", 40), ("scientist-2", 60)):
        (tmp_path / "data" / "greenberg" / name).write_text("S today\n" + "C ls -l\nD /\nC cd x\nD /\n" * length)
    table, figure = cli("reproduce", "unix1", "nonstat_evid", "--data", "data", "--json").json["experiments"]
    assert [cell["ours"] for cell in table["cells"]] == [2, 100, 80, 120, 2, 2, 2]
    assert figure["status"] == "partly skipped" and (tmp_path / figure["figure"]).exists()


def test_synthetic_tables_agree_with_the_paper(cli):
    names = ["stat_devs", "devs_non_1000ticks", "devs_multi_non_v3"]
    tables = cli("reproduce", *names, "--jobs", 2, "--json").json["experiments"]
    assert [table["name"] for table in tables] == names
    for table in tables:
        assert sum(cell["agrees"] for cell in measured(table)) >= 0.9 * len(table["cells"])
    checked = [
        c["ours"] for c in table["cells"] if (c["predictor"], c["measure"]) == ("dyal:min_rate=0.01", "excess_loss")
    ]
    assert checked == pytest.approx([0.077, 0.023, 0.069, 0.019], abs=0.006)


def three_settings_of_each(predictors):
    """Three points draw a sweep as well as nine."""
    return specs.all_recipes([re.sub(r"(/[\d.]+/[\d.]+)(/[\d.]+)*", r"\1", each) for each in predictors])


def test_every_figure_is_drawn(cli, data, tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "SPLIT_EPISODES", 40_000)
    every = Generator.sequences  # A few synthetic streams draw a figure as well as hundreds.
    monkeypatch.setattr(Generator, "sequences", lambda own, count, seed: every(own, min(count, 4), seed))
    three_of_each = SimpleNamespace(recipe=specs.recipe, all_recipes=three_settings_of_each)
    monkeypatch.setattr(figures, "specs", three_of_each)
    outcomes = cli("reproduce", *FIGURES, "bad_splits", "own_trials", "--data", data, "--jobs", 2, "--json").json[
        "experiments"
    ]
    *drawn, splits, own = outcomes
    assert [each["name"] for each in drawn] == list(FIGURES)
    assert [each["name"] for each in [*drawn, splits] if not is_drawn(tmp_path / each["figure"])] == []
    assert all(0 < cell["ours"] < 1 for cell in measured(splits, 6))
    judged = [cell for cell in measured(own, len(catalogue._own_cells())) if cell["printed"]]
    assert [cell["agrees"] for cell in judged] == [True] * 8


@pytest.mark.parametrize(
    ("measure", "printed", "ours", "agrees"),
    [
        ("deviation_single", "0.385 ± 0.026", Measured(0.392, 0.002), True),
        ("deviation_single", "0.385 ± 0.026", Measured(0.394, 0.002), False),
        ("log_loss", "2.39", Measured(2.41, 0.06, sampled=False), False),
        ("wins", "10", Measured(12, 3.0, sampled=False), True),
        ("wins", "10", Measured(13, 3.0, sampled=False), False),
        ("median_length", "1.2k", Measured(1249, sampled=False), True),
    ],
)
def test_the_rule_for_agreement(measure, printed, ours, agrees):
    assert compared(Cell("", "", "", "", measure, "", printed), ours).agrees is agrees


def test_the_authors_code_stands_beside_the_paper_and_ours(cli):
    assert sum(bool(cell.author_code) for table in catalogue.TABLES for cell in cells_of(table)) == 72
    report = cli("reproduce", "box1").out
    assert re.search(r"\| 0.044 .*\| 0.072 ± 0.0019 +\| 0.068 ", report) and "omadaniTet" in report


def test_guidance_sets_each_predictor_beside_none(cli, data, monkeypatch):
    for name, value in {
        "WORD_CORPORA": ["brent"],
        "WORD_EPISODES": 900,
        "BITS_EPISODES": 2000,
    }.items():
        monkeypatch.setattr(questions, name, value)
    monkeypatch.setattr(questions, "PREDICTORS", {name: questions.PREDICTORS[name] for name in ("no edges", "dyal")})
    cells = measured(cli("reproduce", "guidance", "--data", data, "--jobs", 2, "--json").json["experiments"][0], 6)
    assert [cell["predictor"] for cell in cells] == ["no edges", "dyal"] * 3
    assert all(cell["standard_error"] > 0 for cell in cells) and cells[-1]["ours"] < cells[-2]["ours"]
