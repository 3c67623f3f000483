"""Pictures at a column's width, and tables in LaTeX and Markdown."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.text import Text

from expedition.support.pictures import canvas
from expedition.support.writing.tables import write_table
from tests.helpers.common import TIMEOUT

MARKUP = ["50%", "a_b", "\\end", "$x$", "a&b", "#1", "{", "~^", "<b>x</b>", "[x](y)", "*a*", "a|b", "`c`", "--", '"q"']
PICTURES = [
    "plot rates",
    "plot history",
    "plot estimates",
    "plot tree",
    "plot stages",
    "plot changes",
    "plot map",
    "graph",
]


@pytest.mark.slow
@pytest.mark.parametrize("command", [*PICTURES, "plot forecast", "graph --kinds", "graph --around the"])
def test_a_picture_fits_a_column(command, cli, words_run, quick_kinds, monkeypatch):
    figures = []
    save = canvas.save
    monkeypatch.setattr(canvas, "save", lambda figure, path: (figures.append(figure), save(figure, path)))
    assert cli(*command.split(), words_run.path, "--size", "3.3x2.4", "--out", "p.pdf").status == 0
    content = Path("p.pdf").read_bytes()
    assert (
        b"/Type3" not in content
        and b"/FontFile2" in content
        and re.search(rb"/MediaBox \[ 0 0 237.6 172.8 \]", content)
    )
    [figure] = figures
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text() and text.get_visible()) >= 5
    assert figure.get_tightbbox().width < 3.32 and figure.get_tightbbox().height < 2.42
    assert sum(ax.get_position().width * ax.get_position().height for ax in figure.axes) > 0.25


@pytest.mark.parametrize("size", ["wide", "3.3", "0x2", "330x240"])
def test_a_bad_size_is_refused(size, cli, run):
    assert cli("plot", "history", run.path, "--size", size, "--out", "p.png").refused("--size")


def test_markdown_shows_text_as_text(tmp_path):
    write_table([pd.DataFrame({"text": [*MARKUP, " the"], "share": 1 / 3})], tmp_path / "t.md")
    tokens = MarkdownIt().enable("table").parse((tmp_path / "t.md").read_text("utf-8"))
    cells = [token.children for token in tokens if token.type == "inline"][2:]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert [cell[0].content for cell in cells[::2]] == [*MARKUP, "␣the"] and cells[1][0].content == "0.3333"


def test_latex_compiles_and_shows_text_as_text(tmp_path):
    write_table([pd.DataFrame({"text": [*MARKUP, " the"], "the_number": -0.5})], tmp_path / "t.tex")
    assert "50\\% & $-$0.5" in (tmp_path / "t.tex").read_text("utf-8")
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("compiling needs pdflatex and pdftotext")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True, timeout=TIMEOUT
    )
    shown = subprocess.check_output(
        ["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True, timeout=TIMEOUT
    )
    assert all(text in shown for text in ("50%", "\\end", "$x$", "a&b", "<b>x</b>", "[x](y)", "a|b", "--"))


def test_concepts_and_edges_as_tables(cli, run):
    assert cli("concepts", run.path, "--out", "c.csv", "--json").json["concepts"] == len(run.concepts)
    assert pd.read_csv("c.csv")["count"].tolist() == run.concepts["count"].tolist()
    assert cli("concepts", run.path, "--top", 5, "--out", "c.tex").status == 0
    assert Path("c.tex").read_text("utf-8").count("\\\\\n") == 6
    assert cli("graph", run.path, "--out", "e.csv").status == 0
    edges = pd.read_csv("e.csv", keep_default_na=False).set_index(["source", "target"])
    assert edges["probability"].to_dict() == pytest.approx(
        {(a, b): p for a, b, p in run.graph().edges(data="probability")}
    )
    assert {"source_text", "target_text", "rate"} < set(edges)
