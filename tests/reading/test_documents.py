"""Reading documents in the order of their dates, and taking in those that were added."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError
from tests.helpers.chronicle import chronicle
from tests.helpers.common import ROOT, assert_same_tables


def lines_of(folder):
    return pd.read_parquet(Path(folder) / "lines")


def table(name, times, column="when"):
    pd.DataFrame({column: times, "text": [f"document {k}" for k in range(len(times))]}).to_csv(name, index=False)
    return name


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ([1999, 987, 1999, 2020], ["987", "1999", "1999", "2020"]),
        (["13/01/2020", "02/03/2019"], ["2019-03-02", "2020-01-13"]),
        (["March 4, 1933", "January 20, 1937", "April 30, 1789"], ["1789-04-30", "1933-03-04", "1937-01-20"]),
        (["2020-06-01", "2020", "1492-10-12"], ["1492-10-12", "2020-01-01", "2020-06-01"]),
        ([20200131, 20191201], ["2019-12-01", "2020-01-31"]),
        ([1700000000, 1600000000], ["2020-09-13T12:26:40", "2023-11-14T22:13:20"]),
        ([200_000_000, 1_000_000_000], ["1976-05-03T19:33:20", "2001-09-09T01:46:40"]),
        (["2019.10", "2019.9", "2020.1"], ["2019-09-01", "2019-10-01", "2020-01-01"]),
        (["2019.1", "2019.02"], ["2019-02-01", "2019-10-01"]),
        (["2019.5", "2019.25"], ["2019.25", "2019.5"]),
        ([202001, 201912], ["2019-12-01", "2020-01-01"]),
        (["2021", "March 2020", "2019-07"], ["2019-07-01", "2020-03-01", "2021-01-01"]),
        ([202003041530, 201903041200], ["2019-03-04T12:00", "2020-03-04T15:30"]),
        (["whig", "tory", "whig", "group 2"], ["whig", "whig", "tory", "group 2"]),
    ],
)
def test_a_table_is_read_once_in_order(cli, given, kept):
    result = cli(
        "run", table("t.csv", given), "--order-by", "when", "--interpreter", "search", "--out", "run", "--json"
    )
    assert result.json["episodes"] == len(given) and lines_of("run")["time"].tolist() == kept
    assert (lines_of("run")["text"] == "document " + (lines_of("run")["row"] - 2).astype(str)).all()


def test_a_document_with_no_date_is_counted_or_refused(cli):
    result = cli("run", table("t.csv", ["1990", "", "n.d.", "1980", "1985"]), "--order-by", "when", "--json")
    assert (
        result.json["episodes"] == 3 and "Left out 2 document(s) with no date; the first is t.csv, row 3" in result.err
    )
    assert cli("run", table("t.csv", ["1990", "c. 1985", "1980"]), "--order-by", "when").refused("c. 1985")
    assert cli("run", table("t.csv", ["01/02/2020", "03/04/2020"]), "--order-by", "when").refused("ambiguous")
    assert cli("run", table("t.csv", ["09:30", "10:15"]), "--order-by", "when").refused("no year")
    assert cli("run", table("t.csv", ["2019.1", "2019.11"]), "--order-by", "when").refused("October")
    assert (
        cli("run", table("t.csv", ["2020-01-05", "9999-12-31"]), "--order-by", "when", "--json").json["episodes"] == 1
    )
    assert cli("run", "t.csv", "--order-by", "year").refused("'year'", "'when'")
    assert cli("run", table("t.csv", [1, 2]), "--order-by", "when", "--episodes", 9).refused("once")
    assert cli("run", "t.csv", "--order-by", "when", "--order", "random").refused("--order random")


def test_files_are_dated_by_name_or_grouped_by_folder(cli):
    for name in "a/talk 2001-05-02.txt", "a/19991231.txt", "b/4 July 2000.txt", "b/draft.txt":
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("one line\nand another")
    assert cli("run", "a", "b", "--order-by", "name").refused("draft.txt", "no one pattern")
    cli("run", "a", "b/4 July 2000.txt", "--order-by", "name", "--out", "dated")
    assert lines_of("dated")["time"].unique().tolist() == ["1999-12-31", "2000-07-04", "2001-05-02"]
    found = expedition.load("dated").concordance("another")
    assert found["time"].tolist() == list(pd.to_datetime(["1999-12-31", "2000-07-04", "2001-05-02"]))
    cli("run", "a", "b", "--order-by", "folder", "--out", "groups")
    assert expedition.load("groups").concordance("another")["group"].tolist() == list("aabb")
    assert cli("run", "a", "--order-by", "folder").refused("one folder")
    assert cli("run", "a", "--order-by", "year").refused("no table", "--order-by name")


def test_a_spreadsheets_numbers_are_dates_in_a_column_of_dates(cli):
    cli("run", table("t.csv", [43831, 36526.5], "date"), "--order-by", "date", "--out", "run")
    assert lines_of("run")["time"].tolist() == ["2000-01-01T12:00", "2020-01-01"]


@pytest.mark.parametrize(
    ("names", "dates"),
    [
        (["DEC_07_1952", "FRA_07_1952"], ["1952", "1952"]),
        (["mag_1985", "mag_1986"], ["1985", "1986"]),
        (["dec_1985", "jan_1986"], ["1985-12-01", "1986-01-01"]),
        (["budget 2003-04", "budget 2004-05"], ["2003", "2004"]),
        (["2003-04", "2003-05"], ["2003-04-01", "2003-05-01"]),
        (["letter999_1901", "letter1000_1902"], None),
        (["scan1001", "scan1002", "scan1003"], None),
    ],
)
def test_names_follow_one_pattern_or_are_refused(names, dates, cli):
    Path("texts").mkdir()
    for name in names:
        Path("texts", f"{name}.txt").write_text("some words")
    result = cli("run", "texts", "--order-by", "name", "--interpreter", "search", "--out", "run")
    assert result.refused("no one pattern") if dates is None else lines_of("run")["time"].tolist() == dates


@pytest.mark.parametrize("options", [{}, {"track": " bank"}, {"trials": 2}])
def test_resume_takes_in_what_was_added(options, cli):
    whole = chronicle(sentences=20)
    whole.query("year < 1840").to_csv("t.csv", index=False)
    options |= {"order_by": "year", "interpreter": "words"}
    expedition.simulate("t.csv", out="grown", episodes=30, **options)
    assert "Taking in" not in cli("resume", "grown").err
    assert "has read every document" in cli("resume", "grown").err
    whole.to_csv("t.csv", index=False)
    assert "Taking in 20 document(s)" in cli("resume", "grown").err
    assert "has read every document" in cli("resume", "grown").err
    expedition.simulate("t.csv", out="once", **options)
    trial = "trial-1" if "trials" in options else ""
    assert_same_tables(Path("grown", trial), Path("once", trial))
    assert lines_of(Path("grown", trial))["time"].tolist() == lines_of(Path("once", trial))["time"].tolist()


def test_additions_may_be_early_or_elsewhere_and_losses_are_named(cli):
    cli("run", table("t.csv", [1990, 2000]), "--order-by", "when", "--out", "run")
    Path("t.csv").write_text("when,text\n1995,late find\n2000,document 1\n")
    assert cli("resume", "run").refused("t.csv:2", "edited or removed")
    Path("t.csv").write_text("when,text\n1995,late find\n1990,document 0\n2000,document 1\n")
    assert "1 new document(s) predate" in cli("resume", "run").err
    assert expedition.load("run").concordance("document")["row"].tolist() == [3, 4]
    Path("more.csv").write_text("when,text\n2010,the latest\n")
    assert cli("resume", "run", "--corpus", "more.csv", "--json").json["share_seen"] == 1
    assert lines_of("run")["text"].tolist() == ["document 0", "document 1", "late find", "the latest"]
    assert cli("resume", "run", "--corpus", table("x.csv", ["left", "right"])).refused("dated")
    assert cli("resume", "run", "--corpus", table("x.csv", ["2020-01-05"])).refused("write them alike")
    Path("more.csv").unlink()
    assert "more.csv is gone" in cli("resume", "run").err


def test_a_stepped_trial_reads_each_document_once(tmp_path):
    trial = expedition.Trial(table(tmp_path / "t.csv", [3, 1, 2]), order_by="when")
    assert ["".join(trial.step())[-1] for _ in range(3)] == ["1", "2", "0"]
    with pytest.raises(ExpeditionError, match="read all its documents"):
        trial.step()
    assert trial.sequence("d")["time"].tolist() == [1, 2, 3]


def test_a_dated_run_of_format_6_keeps_its_places(tmp_path):
    """Never make the fixture again."""
    fixture = ROOT / "tests" / "fixtures" / "dated-format-6"
    run = expedition.load(shutil.copytree(fixture, tmp_path / "old"))
    expected = pd.read_parquet(fixture / "expected" / "concordance.parquet")
    found = run.concordance("plague").head(len(expected))  # That release counted only the lines that it had read.
    pd.testing.assert_frame_equal(found.drop(columns="file"), expected.drop(columns="file"), check_dtype=False)
    assert run.concordance("a line of my own").attrs["total"] == 1
