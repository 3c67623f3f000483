"""The main path of every command. `scripts/test` runs this file without bounds checks, as users get the loops."""

import ast
import json
import shlex
from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import typer

import expedition
from examples import samples
from expedition.cli import app
from tests.helpers.common import assert_same_tables
from tests.helpers.pictures import is_drawn

pytestmark = pytest.mark.slow

PLOTS = {
    "map": "{run}",
    "tree": "{run}",
    "stages": "{run}",
    "history": "{run}",
    "rates": "{run}",
    "births": "{run}",
    "estimates": "{run} --concept ' the' --item ' same'",
    "sweep": "{run} -p ema:rate=0.01/0.1 --min-length 200",
    "forecast": "zsh_history",
    "changes": "zsh_history",
}


@pytest.fixture
def history(cli):
    """Write the manual's shell history, and give its commands."""
    lines = list(samples.history())
    Path("zsh_history").write_text("\n".join(lines))
    return [line.partition(";")[2] for line in lines]


def test_no_command_is_left_out():
    commands = typer.main.get_command(app).commands
    assert set(PLOTS) == set(commands["plot"].commands)
    calls = [node for node in ast.walk(ast.parse(Path(__file__).read_text())) if isinstance(node, ast.Call)]
    called = {ast.literal_eval(call.args[0]) for call in calls if ast.unparse(call.func) == "cli"}
    assert called == set(commands)


@pytest.mark.parametrize("interpreter", ["search", "shortest", "guided", "words", "phrases"])
def test_run_resume_segment_and_evaluate(cli, corpus, prose, interpreter):
    assert cli("run", corpus, "--interpreter", interpreter, "--episodes", 3000, "--out", "whole").status == 0
    assert cli("run", corpus, "--interpreter", interpreter, "--episodes", 1300, "--out", "parts").status == 0
    assert cli("resume", "parts", "--episodes", 3000, "--json").json["episodes"] == 3000
    assert_same_tables("whole", "parts")
    split = cli("segment", "whole", corpus, "--json").json
    assert ["".join(pieces) for pieces in split] == prose
    assert sum(map(len, split)) < 0.9 * sum(map(len, prose))
    assert 0 < cli("evaluate", "whole", corpus, "--json").json["bits_per_character"] < 5


def test_looking_at_a_run(cli, phrases_run):
    folder = phrases_run.path
    assert len(cli("concepts", folder, "--json").json) == len(phrases_run.concepts)
    shown = cli("show", folder, " the", "--json").json
    assert shown["places"] == len(cli("concordance", folder, "the", "--json").json) > 500
    assert sum(kind["share"] for kind in cli("kinds", folder, "--json").json) == pytest.approx(1, abs=0.01)
    assert cli("graph", folder, "--out", "graph.graphml").status == 0
    graph = nx.read_graphml("graph.graphml", node_type=int)
    assert {edge["id"] for edge in shown["out_edges"]} <= set(graph[shown["id"]])
    assert cli("explore", folder, "--out", "page.html").status == 0
    assert "keyword" in Path("page.html").read_text("utf-8")
    assert cli("export", folder, "--top", 500, "--out", "tokenizer.json").status == 0
    assert 256 < len(json.loads(Path("tokenizer.json").read_text("utf-8"))["model"]["vocab"]) <= 500


def test_extracted_sequences_score_as_the_run_does(cli, run):
    assert cli("extract", run.path, "--min-length", 200, "--out", "long.parquet").status == 0
    from_run = cli("compare", run.path, "--min-length", 200, "--json").json
    assert from_run["observations"] == len(pd.read_parquet("long.parquet")) > 0
    assert cli("compare", "long.parquet", "--json").json == from_run


def test_every_predictor_nears_the_truth(cli):
    assert cli("synth", "stationary", "--sequences", 3, "--out", "steady.parquet").status == 0
    specs = ["dyal", "ema", "harmonic", "qs:capacity=10", "box", "bayes", "auto"]
    scores = cli("compare", "steady.parquet", *(f"-p{spec}" for spec in specs), "--json").json
    losses = [row["log_loss"] for row in scores["predictors"]]
    assert losses == pytest.approx([scores["optimal_loss"]] * len(specs), abs=0.05)


def test_a_sweep_is_made_of_runs(cli, corpus):
    options = ["--episodes", 1000, "--json"]
    swept = cli("sweep", corpus, "--vary", "min-count=20/200", "--trials", 2, *options).json["trials"]
    alone = cli("run", corpus, "--min-count", 200, "--seed", 1, *options).json
    assert {key: swept[-1][key] for key in ("concepts", "log_loss")}.items() <= alone.items()


def test_a_log(cli, history):
    after_add = Counter(second for first, second in pairwise(history) if first == "git add")
    [forecast] = cli("forecast", "zsh_history", "--json").json["next"]
    assert forecast["items"][0]["item"] == max(after_add, key=after_add.get)
    assert {row["item"] for row in cli("changes", "zsh_history", "--json").json} >= {"make", "cargo build"}
    assert cli("run", "zsh_history", "--events", "--episodes", 300, "--out", "habits").status == 0
    assert ["git add", "git commit"] in [row["items"] for row in cli("concepts", "habits", "--json").json]


def test_dated_text(cli, prose):
    documents = [prose[start::40] + ["the walrus is here"] * 3 * (start >= 25) for start in range(40)]
    table = pd.DataFrame({"year": range(1980, 2020), "text": ["\n".join(lines) for lines in documents]})
    table.to_csv("dated.csv", index=False)
    assert cli("run", "dated.csv", "--order-by", "year", "--out", "dated").status == 0
    rows = cli("changes", "dated", "--json").json
    assert [str(row["time"])[:4] for row in rows if row["change"] == "use" and "walrus" in row["item"]] == ["2005"]


def test_stepping(corpus, run):
    trial = expedition.Trial(corpus, min_count=100).advance(2990)
    for _ in range(10):
        trial.step()
    pd.testing.assert_frame_equal(trial.concepts, run.concepts)


def test_a_table_of_the_paper(cli):
    [table] = cli("reproduce", "plain_counting", "--json").json["experiments"]
    assert {cell["agrees"] for cell in table["cells"]} == {True}


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot(cli, history, phrases_run, name):
    arguments = shlex.split(PLOTS[name].format(run=shlex.quote(str(phrases_run.path))))
    assert cli("plot", name, *arguments, "--out", "picture.png").status == 0
    assert is_drawn("picture.png")
