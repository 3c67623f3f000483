import re
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest
import typer

import expedition
from expedition.cli import app
from tests.helpers.common import AS_COMPILED, COMMAND, TIMEOUT

RUN = object()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.txt"], ["absent.txt", "no such file"]),
        (["run", "empty.txt"], ["empty.txt", "empty"]),
        (["run", "-p", "dyl"], ["did you mean dyal"]),
        (["run", "-p", "ema:rate=2"], ["rate", "at most 1"]),
        (["run", "-p", "ema:rat=0.1"], ["did you mean rate"]),
        (["run", "-p", "qs:capacity=2/3"], ["sweeps"]),
        (["run", "--episodes", "0"], ["episodes"]),
        (["run", "--episodes", "many"], ["--episodes"]),
        (["run", "--seed", "-1"], ["seed"]),
        (["run", "--compose-probability", "nan"], ["compose_probability"]),
        (["run", "--interpreter", "short"], ["shortest"]),
        (["run", "--jobs", "0"], ["jobs"]),
        (["run", "--bogus"], ["--bogus"]),
        (["run", "--out", "kept.csv"], ["already holds"]),
        (["run", "--out", "."], ["already holds"]),
        (["run", "--out", "kept.csv/run"], ["cannot write"]),
        (["run", "--out", RUN], ["already holds", "resume"]),
        (["nonsense"], ["nonsense"]),
        (["concepts", "."], ["not a run folder"]),
        (["show", RUN, "thw"], ["no concept", "'th'"]),
        (["show", RUN, "--id", "999999"], ["999999"]),
        (["show", RUN], ["name a concept"]),
        (["extract", RUN, "--out", "kept.csv"], ["already exists", "--force"]),
        (["extract", RUN, "--out", "a.xlsx"], [".parquet"]),
        (["extract", RUN, "--out", "a.csv", "--min-length", "999999"], ["no sequence is left"]),
        (["extract", RUN, "--out", "kept.csv/a.csv"], ["cannot write"]),
        (["graph", RUN, "--out", "a.png", "--top", "5000"], ["legible"]),
        (["graph", RUN, "--out", "a.gexf", "--around", "zzzz"], ["no concept"]),
        (["plot", "rates", RUN, "--concept", "thw", "--out", "a.png"], ["no concept"]),
        (["plot", "sweep", RUN, "-p", "dyal", "--out", "a.png"], ["no spec sweeps"]),
        (["plot", "history", RUN, "--metric", "loss", "--out", "a.png"], ["log_loss"]),
        (["compare", "absent"], ["absent", "no such file"]),
        (["compare", RUN, "--noise-count", "-1"], ["noise_count"]),
        (["compare", RUN, "--min-probability", "0"], ["min_probability"]),
        (["synth", "multy", "--out", "a.csv"], ["did you mean multi"]),
        (["synth", "multi", "--out", "a.csv", "--sequences", "0"], ["sequences"]),
        (["reproduce", "exped"], ["exped1"]),
        (["segment", RUN, "absent.txt", "--json"], ["absent.txt"]),
    ],
    ids=lambda value: " ".join(word for word in value if word is not RUN),
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, run, tmp_path, arguments, words):
    (tmp_path / "empty.txt").write_text("\n")
    (tmp_path / "kept.csv").write_text("precious")
    assert cli(*(run.path if argument is RUN else argument for argument in arguments)).refused(*words)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "empty.txt": "\n",
        "kept.csv": "precious",
    }


@pytest.mark.slow
@pytest.mark.parametrize("interpreter", ["search", "guided"])
def test_the_first_run_needs_no_corpus_and_its_suggestions_work(cli, quick_kinds, tmp_path, interpreter):
    import shlex

    (tmp_path / "graph.png").write_text("an earlier picture")
    result = cli("run", "--episodes", 2000, "--interpreter", interpreter)
    assert "runs/run-1" in result.err and "longest frequent concepts" in result.out
    suggested = [shlex.split(line)[1:] for line in result.out.split("Try next:\n")[1].splitlines()]
    assert len(suggested) > 4 and all(cli(*command).status == 0 for command in suggested)
    summary = cli("run", "--episodes", 10, "--json")
    keys = {"episodes", "concepts", "observations", "log_loss", "bad_split_ratio", "characters_per_concept"}
    assert keys <= set(summary.json) and "runs/run-2" in summary.err


def test_concepts_show_and_graph_tell_one_story(cli, run):
    listed = cli("concepts", run.path, "--json").json
    assert [(c["id"], c["text"], c["count"]) for c in listed] == list(
        run.concepts[["id", "text", "count"]].itertuples(index=False)
    )
    shown = cli("show", run.path, "th", "--json").json
    cli("graph", run.path, "--around", "th", "--out", "g.graphml")
    graph, centre = nx.read_graphml("g.graphml", node_type=int), shown["id"]
    assert {e["id"]: e["probability"] for e in shown["out_edges"]} == {
        n: e["probability"] for n, e in graph[centre].items()
    }
    assert {e["id"] for e in shown["in_edges"]} == set(graph.predecessors(centre))
    assert {h["id"] for h in shown["holonyms"]} == set(run.part_graph()[centre])
    assert cli("graph", run.path, "--top", 7, "--out", "g.graphml", "--force", "--json").json["nodes"] == 7


def test_extract_chooses_by_text_id_and_rank(cli, run):
    cli("extract", run.path, "--concept", "th", "--id", 7, "--top", 1, "--out", "s.parquet")
    table = pd.read_parquet("s.parquet")
    assert set(table["concept"]) == {run.concept("th")["id"], 7, run.concepts["observations"].idxmax()}
    assert table.query("concept_text == 'th'")["text"].tolist() == run.sequence("th")["text"].tolist()


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    errors = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True, timeout=TIMEOUT
    ).stderr
    assert "typer" in errors and not any(name in errors for name in ("numpy", "pandas", "numba"))


def test_a_closed_pipe_and_an_ascii_terminal_are_no_errors(awkward_run):
    command = [*COMMAND, "concepts", awkward_run.path, "--top", "999"]
    ascii_only = {**AS_COMPILED, "PYTHONIOENCODING": "ascii"}
    assert (
        b"\\u4e2d" in subprocess.run(command, env=ascii_only, capture_output=True, check=True, timeout=TIMEOUT).stdout
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_python_does_what_the_commands_do(cli, run, tmp_path):
    assert run.concept("th") == cli("show", run.path, "th", "--json").json == run.concept(run.concept("th")["id"])
    for arguments, call in [
        (["extract", run.path, "--concept", "th", "--id", 7, "--out", "a.csv"],
         lambda out: run.extract(out, concept=["th", 7])),
        (["graph", run.path, "--top", 9, "--out", "a.dot"], lambda out: run.write_graph(out, top=9)),
        (["explore", run.path, "--top", 9, "--out", "a.html"], lambda out: run.explore(out, top=9)),
        (["synth", "multi", "--sequences", 2, "--out", "a.jsonl"],
         lambda out: expedition.synth("multi", out, sequences=2)),
    ]:  # fmt: skip
        printed, theirs = cli(*arguments, "--json").json, tmp_path / arguments[-1]
        ours = theirs.with_stem("b")
        assert call(ours) == {**printed, "out": str(ours)} and ours.read_bytes() == theirs.read_bytes()
        with pytest.raises(expedition.ExpeditionError, match="already exists"):
            call(ours)
    assert expedition.synth("multi", sequences=2)["item"].tolist() == pd.read_json(ours, lines=True)["item"].tolist()


def test_show_prints_counts_and_estimates_apart(cli, guided_run):
    printed = cli("show", guided_run.path, " the", "--top", 50).out
    counted, predicted = printed.split("Counted: ")[1].split("Predicted: ")
    assert "count" in counted and "probability" not in counted and "times" not in printed
    for table in counted.partition("\n")[2], predicted.partition("\n")[2]:
        rows = [row for row in table.split("\n\n")[0].splitlines()[1:] if " of " not in row]
        values = [float(row.split()[1].replace(",", "")) for row in rows]
        assert len(values) >= 49
        assert values == sorted(values, reverse=True)


def test_help_is_grouped_and_leaves_nothing_out(cli):
    said = cli("--help").out
    assert said.index("Learn from") < said.index(" run ")
    assert set(re.findall(r"^│ ([a-z]+)  ", said, re.MULTILINE)) == set(typer.main.get_command(app).commands)
    panels = dict(re.findall(r"╭─ (.*?) ─(.*?)╰", cli("run", "--help").out, re.DOTALL))
    assert "--case" in panels["Reading events"]
    assert "--min-count" in panels["Learning"]
