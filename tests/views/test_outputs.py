"""Awkward concepts survive, and are visible, in everything that we write."""

import csv
import io
import json
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition.analysis.extracting import write_sequences
from expedition.analysis.selection import sequences_of
from expedition.reading.options import Reading
from expedition.support.pictures import fonts
from expedition.support.showing.visible import from_visible, visible
from expedition.support.writing.tables import guard_formula, unguard_formula
from tests.helpers.common import AWKWARD, TIMEOUT
from tests.helpers.reading import read_sequences

tricky = st.lists(st.sampled_from([*AWKWARD, "\\x41", "'", ".", "-"]) | st.text(max_size=3)).map("".join)


@settings(max_examples=400)
@given(tricky)
def test_labels_and_formula_guards_can_be_undone(text):
    assert from_visible(visible(text)) == text == unguard_formula(guard_formula(text))
    assert visible(text).isprintable() and " " not in visible(text)
    assert not guard_formula(text).lstrip().startswith(tuple("=+-@"))


def assert_every_export_reads_back(run, folder):
    texts = run.concepts["text"].tolist()
    sequences = list(sequences_of(run.stored, run.concepts.query("observations > 0")["id"]))
    for suffix in ("parquet", "csv", "jsonl", "txt") if sequences else ():
        write_sequences(sequences, folder / f"s.{suffix}")
        for read, written in zip(read_sequences(folder / f"s.{suffix}", Reading()), sequences, strict=True):
            assert (read.name, read.concept, read.episodes.tolist()) == (
                written.name,
                written.concept,
                written.episodes.tolist(),
            )
            assert [int(read.items[code]) for code in read.codes] == written.codes.tolist()
            assert suffix == "txt" or read.texts() == written.texts()
    readers = {
        "graphml": nx.read_graphml,
        "gexf": nx.read_gexf,
        "json": lambda p: nx.node_link_graph(json.loads(p.read_text()), edges="edges"),
    }
    for suffix, read in readers.items():
        run.write_graph(folder / f"g.{suffix}")
        graph = read(folder / f"g.{suffix}")
        assert [from_visible(label) for _, label in graph.nodes(data="label")] == texts
        assert all(
            ours == theirs
            for ours, (_, theirs) in zip(texts, graph.nodes(data="text"), strict=True)
            if ours.isprintable() or suffix == "json"
        )
        assert sorted((int(a), int(b), p) for a, b, p in graph.edges(data="probability")) == sorted(
            run.graph().edges(data="probability")
        )


def test_awkward_concepts_read_back(awkward_run, tmp_path):
    assert_every_export_reads_back(awkward_run, tmp_path)
    assert set(AWKWARD) <= set(pd.read_parquet(tmp_path / "s.parquet")["concept_text"])
    with (tmp_path / "s.csv").open(newline="", encoding="utf-8-sig") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert (tmp_path / "s.csv").read_bytes().startswith(b"\xef\xbb\xbftrial,")
    assert "'=1+1" in cells and not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert "\x1b" not in (tmp_path / "s.txt").read_text("utf-8")


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(tricky, min_size=1, max_size=3))
def test_any_text_reads_back(lines):
    with tempfile.TemporaryDirectory() as folder:
        corpus = io.StringIO("\n".join(["ab", *lines]))
        run = expedition.simulate(corpus, out=Path(folder) / "run", episodes=30, min_count=2, compose_probability=0.5)
        assert_every_export_reads_back(run, Path(folder))


def test_graphviz_draws_each_label_as_it_is(awkward_run, cli):
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    cli("graph", awkward_run.path, "--out", "g.dot")
    picture = ElementTree.fromstring(
        subprocess.run(["dot", "-Tsvg", "g.dot"], capture_output=True, check=True, timeout=TIMEOUT).stdout
    )
    drawn = {node.text for node in picture.iter("{http://www.w3.org/2000/svg}text")}
    assert drawn == set(map(visible, awkward_run.concepts["text"]))


@pytest.mark.slow
def test_the_terminal_and_the_notebook_show_them(awkward_run, cli):
    listing = cli("concepts", awkward_run.path, "--top", 1000).out
    assert {visible(text) for text in AWKWARD} <= set(listing.split()) and listing.replace("\n", "").isprintable()
    for text in AWKWARD:
        assert (
            cli("show", awkward_run.path, "--json", "--", text if text.isprintable() else visible(text)).json["text"]
            == text
        )
    page = ElementTree.fromstring(awkward_run._repr_html_())
    assert "<img␣src=x>" in "".join(page.itertext()) and not list(page.iter("img"))


@pytest.mark.slow
def test_plots_draw_them_with_no_missing_glyph(awkward_run):
    with warnings.catch_warnings(action="error"):
        for text in ("$$", "中文", "\x1b", "😀", "\\"):
            ax = expedition.plot.rates(awkward_run, text)
            ax.figure.canvas.draw()
            assert text in from_visible(ax.get_title())
        ax = expedition.plot.graph(awkward_run, around="¤", top=60)
        ax.figure.canvas.draw()
    assert {"$$", "</script>", "\x00"} <= {from_visible(label.get_text()) for label in ax.texts}
    plt.close("all")


def test_an_installed_font_is_used_or_else_one_is_suggested(monkeypatch, caplog):
    if shutil.which("fc-list") and subprocess.run(["fc-list", ":lang=zh"], capture_output=True, timeout=TIMEOUT).stdout:
        assert fonts.Lettering(["中文"]).label("中文") == "中文"
    monkeypatch.setattr(fonts, "_installed", list)
    assert fonts.Lettering(["中"]).label("a中") == "a\\u4e2d" and "Noto Sans CJK" in caplog.text


def test_a_packed_table_holds_its_real_name(cli, tmp_path):
    cli("synth", "uniform", "--sequences", 1, "--out", "drawn.csv.gz")
    assert (tmp_path / "drawn.csv.gz").read_bytes()[10:].startswith(b"drawn.csv\0")


def test_any_name_that_the_file_system_takes_is_written(cli, tmp_path):
    name = "é" * 125 + ".csv"
    assert cli("synth", "uniform", "--sequences", 1, "--out", name).status == 0
    assert [path.name for path in tmp_path.iterdir()] == [name]
