"""Figures from the paper, the author's logs, and an independent reading of the pseudocode."""

import gzip
import io

import networkx as nx
import pytest

import expedition
from expedition.reproduce.cells import cells_of
from tests.helpers.saved_text import lines_of

AUTHORS = "Expedition_108_sequences.txt.gz"


def compare(cli, source, specs, *options):
    return cli("compare", source, *(word for spec in specs for word in ("-p", spec)), *options, "--json").json


def column(result, key):
    return [row[key] for row in result["predictors"] if key in row]


def test_the_104_sequences(cli, data):
    specs = [
        "qs:capacity=2/3/5/10",
        "ema:rate=0.001/0.01",
        "harmonic",
        "dyal:min_rate=0.001/0.01/0.02",
        "box",
    ]
    result = compare(cli, data / AUTHORS, specs, "--min-length", 75)
    expected = [2.649, 2.597, 2.611, 2.702, 2.796, 2.565, 2.707, 2.388, 2.344, 2.326, 2.666]
    assert result["sequences"] == 104 and column(result, "log_loss") == pytest.approx(expected, abs=0.005)
    result = compare(cli, data / AUTHORS, ["dyal", "qs", "ema:rate=0.01/0.005", "harmonic"], "--min-length", 75)
    assert column(result, "wins") == pytest.approx([103, 104, 88, 104], abs=2)
    for count, loss in ((0, 2.930), (3, 2.295)):
        result = compare(cli, data / AUTHORS, ["dyal"], "--min-length", 75, "--noise-count", count)
        assert column(result, "log_loss") == pytest.approx([loss], abs=0.005)


def test_masquerade(cli, data):
    specs = ["dyal:min_rate=0.05", "ema:rate=0.05", "qs:capacity=2/3/5/10"]
    result = compare(cli, data / "masquerade", specs, "--limit", 5000)
    assert column(result, "log_loss") == pytest.approx([2.651, 2.624, 2.769, 2.735, 2.754, 2.830], abs=0.005)
    assert column(result, "wins")[0] == pytest.approx(13, abs=2)
    assert column(compare(cli, data / "masquerade", specs[:2], "--noise-count", 4), "wins") == pytest.approx(
        [38], abs=2
    )


def test_characters(cli, data):
    tables = cli("reproduce", "exped_chars", "exped_chars_dyal", "--data", data, "--json").json["experiments"]
    assert [len(table["cells"]) for table in tables] == [len(cells_of(table["name"])) for table in tables]
    for cell in tables[0]["cells"] + tables[1]["cells"]:
        assert cell["ours"] == pytest.approx(
            cell["paper"], abs=0.04 if cell["predictor"].startswith(("dyal", "qs")) else 0.1
        )
    run = cli("run", data / "nsf_abstracts.txt.gz", "--characters-only", "--episodes", 5400, "--json").json
    assert run["log_loss"] == pytest.approx(2.394, abs=0.01)


def test_a_trial_grows_like_the_authors(cli, quick_kinds, data, tmp_path):
    assert 4000 <= cli("run", data / "nsf_abstracts.txt.gz", "--out", "nsf", "--json").json["concepts"] <= 6500
    assert 30_000 <= cli("show", "nsf", " ", "--json").json["count"] <= 55_000
    cli("graph", "nsf", "--out", "g.graphml")
    assert max(total for _, total in nx.read_graphml("g.graphml").out_degree(weight="probability")) <= 1 + 1e-12
    assert cli("explore", "nsf", "--out", "page.html", "--json").json["bytes"] < 15_000_000


@pytest.mark.parametrize(("source", "target"), [(AUTHORS, 2.30), ("masquerade", 2.50)])
def test_auto_beats_dyal_by_every_score(cli, data, source, target):
    for count in (0, 1, 2, 3):
        result = compare(
            cli,
            data / source,
            ["auto", "dyal:min_rate=0.001/0.01"],
            "--min-length",
            75,
            "--noise-count",
            count,
        )
        for ours, *theirs in (column(result, "log_loss"), column(result, "brier")):
            assert ours < min(theirs)
        assert count != 2 or column(result, "log_loss")[0] <= target


@pytest.mark.parametrize(
    ("language", "codec"),
    [("fr", "cp1252"), ("es", "cp1252"), ("zh", "gb18030"), ("zh", "cp950"), ("zh", "utf-16-le")],
)
def test_books_in_other_encodings(data, language, codec):
    text = gzip.decompress((data / "lang" / f"{language}.txt.gz").read_bytes()).decode()[5000:400_000]
    saved = text.encode(codec, "ignore")
    assert lines_of(io.BytesIO(saved), encoding=codec) == lines_of(io.StringIO(saved.decode(codec)))


def test_thousands_of_characters(data, tmp_path):
    run = expedition.simulate(data / "lang" / "zh.txt.gz", out=tmp_path, episodes=10_000, min_count=100)
    assert (run.concepts["left"] < 0).sum() > 3000 and "孔明" in run.segment("玄德問孔明")


def test_code_length_falls_as_nsf_is_learned(data, tmp_path):
    run = expedition.simulate(data / "nsf_abstracts.txt.gz", out=tmp_path, interpreter="guided")
    tenths = run.history["bits_per_character"].to_numpy().reshape(10, -1).mean(axis=1)
    assert tenths[-1] < 0.75 * tenths[0] and (tenths[1:] < tenths[:-1] + 0.02).all()


def test_sepsis_has_a_few_routines_that_tell_its_story(data, tmp_path):
    run = expedition.simulate(data / "process" / "sepsis.xes.gz", events=True, out=tmp_path)
    assert "ER Registration > ER Triage > ER Sepsis Triage" in set(run.concepts.nlargest(5, "recent")["text"])
    assert len(run.concepts) < 150
