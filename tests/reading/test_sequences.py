"""Sequence files, and the synthetic streams."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from expedition.core.synthetic import Generator
from expedition.reading.options import Reading
from expedition.reading.recognising import FORMATS
from tests.helpers.common import ROOT
from tests.helpers.reading import read_sequences
from tests.reference import predictors, scoring

ITEMS = ["NA", "null", "007", "7", " ", "nan", "1.0", "1", "#x", "é"]


def items_in(source, **reading):
    return [[each.items[code] for code in each.codes] for each in read_sequences(source, Reading(**reading))]


def test_items_stay_what_they_are(tmp_path):
    frame = pd.DataFrame({"user": ["007"] * len(ITEMS) + ["7"] * len(ITEMS), "command": ITEMS * 2})
    frame.to_csv(tmp_path / "a.csv")
    frame.to_csv(tmp_path / "b.csv", sep=";", encoding="utf-16", index=False)
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_json(tmp_path / "a.jsonl", orient="records", lines=True)
    for path in tmp_path.iterdir():
        assert items_in(path, column="command", group_by="user") == [ITEMS, ITEMS]
    assert items_in(io.StringIO("\r\n\r\n".join(ITEMS))) == [ITEMS]
    assert items_in(io.StringIO("ls  \ncd\t\nls\n")) == [["ls", "cd", "ls"]]


def test_what_spreadsheets_do_to_a_table(caplog):
    assert items_in(io.StringIO("id,item\n1,ls\n  \n2,ls \n3,\n"), column="item") == [["ls", "ls "]]
    assert "'ls ' and 'ls'" in caplog.text and "no item, the first on line 5" in caplog.text
    synthetic = 'sequence,item,truth\ns,1.0,"{""1"": 0.5}"\ns,1E+00,\ns,007,\n'
    assert items_in(io.StringIO(synthetic), format="csv") == [["1", "1", "007"]]


def test_a_row_is_never_taken_for_the_header():
    assert items_in(io.StringIO('command\nls\nitem\na,b\n"c,d"\n'), format="csv") == [["ls", "item", "a,b", "c,d"]]
    with pytest.raises(ExpeditionError, match="no column 'item'"):
        items_in(io.StringIO("user,command\na,ls\na,item\na,cd\n"), format="csv")


def test_greenbergs_traces():
    command = "C {}\nD /user/me\nA NIL\nH NIL\nX NIL\n\n".format
    trace = "S Fri Feb 20 1987\nE Fri Feb 20 1987\n\n" + "".join(map(command, ["ls -l", "  cd ..", "", "ls"]))
    assert items_in(io.StringIO(trace)) == [["ls", "cd", "ls"]]


def test_the_authors_format():
    text = "# seed was: 16\n\n# predictor='(d. ..), obs=9', cid=800, seq_len=3\n1:17,1:4,30:17,\n\n5:1,6:2\n"
    first, second = read_sequences(io.StringIO(text), Reading())
    assert (first.name, first.concept, first.episodes.tolist(), first.texts()) == (
        "d .",
        800,
        [1, 1, 30],
        ["17", "4", "17"],
    )
    assert second.texts() == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.txt", "# comment\n1:2,3:4,\n1:2,oops,3:4,\n", 3),
        ("a.txt", "# predictor='\"t\"', cid=1, seq_len=3\n1:2,3:4,\n", 2),
        ("a.txt", "1:2,\n# predictor='\"t\"', cid=1, seq_len=3\n", 2),
        ("a.txt", "# comment\n1:2:3,4:5,\n", 2),
        ("a.txt", "# comment\nx:2,4:5,6:7,\n", 2),
        ("a.csv", 'item,x\na,1\n"b,2\nc,3\n', 3),
        ("a.csv", "item,x\na,1\nb,2,3\n", 3),
        ("a.csv", "x,item\n1,a\n2\n", 3),
        ("a.csv", 'sequence,item,truth\ns,1,"{""1"": 2}"\n', 2),
        ("a.jsonl", '{"item": 1}\n\n{"item": \n', 3),
        ("a.jsonl", '{"item": 1}\n{"other": 1}\n', 2),
        ("a.jsonl", '{"other": 1}\n{"item": 1}\n', 1),
        ("a.csv", "trial,concept,concept_text,episode,item,text\n0,1,a,1,2,b\nn/a,1,a,1,2,b\n", 3),
        ("a.csv", 'sequence,item,truth\ns,1,"{""1"": 1}"\nTotal,1,\n', 3),
    ],
)
def test_a_malformed_file_is_refused_with_its_line(cli, tmp_path, name, text, line):
    (tmp_path / name).write_text(text)
    assert cli("compare", name).refused(f"{name}, line {line}:")


SEEDS = [
    path.read_bytes()[: 1500 if path.suffix != ".parquet" else None]
    for path in sorted((ROOT / "tests" / "fixtures").glob("*-format-1.*"))
    if path.suffix != ".json"
]


@pytest.mark.slow
@settings(max_examples=1200)
@given(
    st.sampled_from([*SEEDS, b""]),
    st.lists(
        st.tuples(
            st.integers(0, 4000),
            st.integers(0, 9),
            st.binary(max_size=4) | st.sampled_from([b",", b'"', b"\n", b":", b"#", b"9" * 30]),
        )
    ),
    st.sampled_from([None, *FORMATS]),
)
def test_any_bytes_give_sequences_or_our_error(seed, edits, format):
    data = bytearray(seed)
    for place, cut, new in edits:
        start = place % (len(data) + 1)
        data[start : start + cut] = new
    try:
        table = expedition.compare(io.BytesIO(data), "box", format=format, per_sequence=True)
    except ExpeditionError as error:
        assert str(error)
    else:
        assert table["log_loss"].between(0, -math.log(0.01) + 1e-9).all()


@pytest.mark.parametrize("recycle", [False, True])
def test_multi_item_streams_follow_the_pseudocode(recycle):
    generator = Generator("multi", 5000, min_observations=7, min_period=300, max_probability=0.4, recycle=recycle)
    for sequence in generator.sequences(5):
        parts, salient = np.split(sequence.codes, [start for start, _ in sequence.truth[1:]]), []
        assert sequence.truth[-1].start < 5000 <= len(sequence)
        for part, (_, truth) in zip(parts, sequence.truth, strict=True):
            assert all(0.01 <= p <= 0.4 for p in truth.values()) and 0.98 <= sum(truth.values()) <= 0.99
            assert min(part.tolist().count(item) for item in truth) >= 7
            assert len(part) == 300 or part.tolist().count(part[-1]) == 7
            assert not recycle or sorted(truth) == list(range(1, len(truth) + 1))
            salient += truth
        noise = [code for code in sequence.codes.tolist() if code not in salient]
        assert len(set(noise)) == len(noise) > 0 and (recycle or len(set(salient)) == len(salient))


def test_binary_streams_follow_the_text():
    sequence = Generator("oscillating", 100_000).sequence(0)
    parts = np.split(sequence.codes, [start for start, _ in sequence.truth[1:]])[:-1]
    assert all(len(part) >= 400 and part.sum() >= 10 for part in parts)
    assert sorted(np.concatenate(parts[k::2]).mean() for k in (0, 1)) == pytest.approx([0.025, 0.25], rel=0.1)
    for least, periods in ((10, 200), (50, 50)):  # "around 200 and 50", says the paper
        counts = [len(each.truth) for each in Generator("uniform", min_observations=least).sequences(30)]
        assert np.mean(counts) == pytest.approx(periods, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["oscillating", "multi"])
def test_deviation_rates_and_the_optimal_loss(cli, kind):
    sequence, model, rows = Generator(kind, 1500).sequence(0), predictors.Dyal(), []
    for step, item in enumerate(sequence.codes.tolist()):
        truth = [known for start, known in sequence.truth if start <= step][-1]
        capped = scoring.filter_and_cap(model.predict())
        off = {i: i not in capped or max(p / capped[i], capped[i] / p) > 2 for i, p in truth.items()}
        rows.append(
            (
                off.get(item, False),
                any(off.values()),
                -math.log(truth.get(item, 1 - sum(truth.values()))),
                off.get(1, 0),
            )
        )
        model.update(item)
    keys = ["deviation_observed", "deviation_any", "optimal_loss", *["deviation_single"] * (kind != "multi")]
    for suffix in ("csv", "parquet", "jsonl.gz", "txt"):
        cli("synth", kind, "--sequences", 1, "--length", 1500, "--out", f"s.{suffix}")
        [ours] = cli("compare", f"s.{suffix}", "-p", "dyal", "--deviation", 2, "--json").json["predictors"]
        assert [ours[key] for key in keys] == pytest.approx(np.mean(rows, axis=0)[: len(keys)])


@pytest.mark.slow
def test_a_run_and_everything_it_exports_compare_alike(run, cli, tmp_path):
    options = ["-p", "dyal", "-p", "qs", "--min-length", 300, "--json"]
    expected = cli("compare", run.path, *options, "--out", "table.csv").json
    assert len(pd.read_csv("table.csv")) == 2 * expected["sequences"] == 2 * (run.concepts["observations"] >= 300).sum()
    for suffix in ("parquet", "csv", "csv.gz", "jsonl", "txt", "txt.gz"):
        cli("extract", run.path, "--min-length", 200, "--out", f"s.{suffix}")
        assert cli("compare", f"s.{suffix}", *options).json == expected
        assert cli("compare", (tmp_path / f"s.{suffix}").replace("unnamed"), *options).json == expected
    assert "wins" not in expected["predictors"][0] and json.dumps(expected["predictors"][1]["wins"]).isdigit()


def test_a_folder_of_files_and_the_limit(cli, tmp_path):
    (tmp_path / "users").mkdir()
    for name, length in (("a", 30), ("b", 8), ("empty", 0)):
        (tmp_path / "users" / name).write_text("ls\n" * length)
    result = cli("compare", "users", "--limit", 10, "--json").json
    assert (result["sequences"], result["observations"], result["noise_share"]) == (
        2,
        18,
        (3 / 10 + 3 / 8) / 2,
    )
    assert cli("compare", "users", "--min-length", 31).refused("no sequence is left", "30")
    assert cli("compare", "users/empty").refused("users/empty holds no observations")


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.parquet", "a.txt"])
def test_the_file_that_synth_writes_holds_its_streams_and_their_truth(cli, name):
    assert cli("synth", "multi", "--sequences", 2, "--length", 500, "--out", name).status == 0
    in_memory = expedition.synth("multi", sequences=2, length=500)
    pd.testing.assert_frame_equal(expedition.compare(name, "ema"), expedition.compare(in_memory, "ema"))


def test_a_sequence_in_an_extract_is_found_by_its_concepts_text_or_id(run, tmp_path):
    run.extract(tmp_path / "a.csv", top=5)
    expected = run.sequence("e")["text"].tolist()
    assert expedition.rates(tmp_path / "a.csv", "e")["text"].tolist() == expected
    assert expedition.rates(tmp_path / "a.csv", run.concept("e")["id"])["text"].tolist() == expected
    with pytest.raises(ExpeditionError, match="no sequence 'zzz'"):
        expedition.rates(tmp_path / "a.csv", "zzz")
