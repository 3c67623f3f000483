"""Trials on events."""

import json
import random
import subprocess

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd
import pytest

import expedition
from expedition.reading.corpus import events
from expedition.runs import loop
from tests.helpers.common import AWKWARD, COMMAND, assert_same_tables, tables
from tests.helpers.processes import episodes_in, wait_for

ROUTINES = [["git add", "git commit", "git push"], ["a > b", "=1+1"], ["编译", "$x$", "<b>", "run"]]
STRAYS = [f"stray {k}" for k in range(12)]
READING = ["--events", "--column", "step", "--case", "who"]


def planted(seed, cases=400):
    """Each case's pieces. Only `random()` is the same in every Python."""
    draw = random.Random(seed).random
    return [
        [ROUTINES[int(3 * draw())] if draw() < 0.6 else [STRAYS[int(12 * draw())]] for _ in range(2 + int(5 * draw()))]
        for _ in range(cases)
    ]


def log_of(cases, first=0):
    """The cases are interleaved, and begin in their order."""
    rows = [(k + 3 * i, f"c{k}", item) for k, case in enumerate(cases, first) for i, item in enumerate(flat(case))]
    return pd.DataFrame([row[1:] for row in sorted(rows, key=lambda row: row[0])], columns=["who", "step"])


def flat(pieces):
    return [item for piece in pieces for item in piece]


def learn(source, out, episodes=2500, **options):
    return expedition.simulate(source, events=True, column="step", case="who", out=out, episodes=episodes, **options)


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routines")
    log_of(planted(0)).to_csv(folder / "log.csv", index=False)
    return learn(folder / "log.csv", folder / "run")


@pytest.mark.slow
def test_planted_routines_are_found_in_unseen_cases(cli, learned):
    unseen = planted(1, 50)
    log_of(unseen).to_csv("new.csv", index=False)
    found = cli("segment", learned.path, "new.csv", "--json").json
    assert list(map(flat, found)) == list(map(flat, unseen))
    assert sum(ours == truth for ours, truth in zip(found, unseen, strict=True)) >= 45
    assert learned.segment([*ROUTINES[0], "never seen"]) == [ROUTINES[0], ["never seen"]]


@pytest.mark.slow
def test_every_command_works_or_says_why_not(cli, learned):
    run, name = learned.path, "git add > git commit > git push"
    assert sorted(each["items"] for each in cli("concepts", run, "--json", "--top", 3).json) == sorted(ROUTINES)
    assert name in cli("concepts", run).out and cli("show", run, name, "--json").json["items"] == ROUTINES[0]
    assert learned.concept(ROUTINES[1])["items"] == ROUTINES[1]
    cli("graph", run, "--out", "g.json"), cli("graph", run, "--out", "g.graphml")
    with open("g.json", encoding="utf-8") as file:
        assert ROUTINES[2] in [node["items"] for node in json.load(file)["nodes"]]
    assert len(nx.read_graphml("g.graphml")) == len(learned.concepts)
    cli("extract", run, "--concept", name, "--out", "s.csv")
    assert name in set(pd.read_csv("s.csv")["text"]) and cli("compare", "s.csv", "-p", "dyal").status == 0
    assert cli("changes", run, "--json").json == []
    assert cli("forecast", run.parent / "log.csv", *READING[1:], "--concepts", run, "--json").json["accuracy"] > 0.6
    for plot in ("rates", "history", "tree", "changes"):
        assert cli("plot", plot, run, "--out", f"{plot}.png").status == 0
    assert cli("explore", run, "--out", "page.html").status == 0
    assert cli("export", run, "--out", "t.json").refused("events")
    assert cli("evaluate", run, run.parent / "log.csv", "--json").json["bits_per_character"] < 2
    assert cli("run", run.parent / "log.csv", *READING, "--remove-spaces").refused("events")


def test_the_picture_is_a_process_map(learned):
    labels = {text.get_text() for text in expedition.plot.graph(learned).texts}
    plt.close("all")
    assert {"start", "end", "git add\ngit commit\ngit push"} <= labels


@pytest.mark.parametrize("interpreter", ["guided", "search", "shortest"])
def test_spelling_has_no_effect(tmp_path, interpreter):
    log, options = log_of(planted(2)), {} if interpreter == "guided" else {"min_count": 30}
    names = dict(zip(log["step"].unique(), filter(str.strip, [*AWKWARD, "x > y"]), strict=False))
    one = learn(log, tmp_path / "a", interpreter=interpreter, **options)
    other = learn(log.assign(step=log["step"].map(names)), tmp_path / "b", interpreter=interpreter, **options)
    assert [[names[item] for item in items] for items in one.concepts["items"]] == other.concepts["items"].tolist()
    assert_same_tables(one.path, other.path, ["log", "history.parquet"])
    assert len(one.concepts) > len(names) and other.concepts["text"].is_unique


@pytest.mark.parametrize("options", [{}, {"interpreter": "search", "min_count": 20}])
def test_a_repeated_item_is_not_a_concept_for_each_length(tmp_path, options):
    cases = [[["open"], ["poll"] * (1 + k % 40), ["close"]] for k in range(300)]
    run = learn(log_of(cases), tmp_path, **options)
    assert max(len(items) for items in run.concepts["items"] if set(items) == {"poll"}) <= 2
    assert len(run.concepts) < 15


@pytest.mark.slow
def test_the_scale_moves_their_size(tmp_path):
    runs = (expedition.simulate(events=True, out=tmp_path / str(s), scale=s, episodes=3000) for s in (0.25, 1, 4))
    small, usual, large = (run.summary()["characters_per_concept"] for run in runs)
    assert 1.2 * small < usual < large / 1.2


@pytest.mark.slow
def test_very_many_distinct_items(tmp_path):
    items = [item for k in range(70_000) for item in (f"page {k}", "back", "home")]
    run = expedition.simulate(items, events=True, out=tmp_path, episodes=2100, order="sequential")
    assert run.segment(["page 69999", "back", "home"])[0][0] == "page 69999"
    assert {"page 69999", "back > home"} <= set(run.concepts["text"])


def test_without_cases_an_episode_is_a_sitting_or_a_stretch(cli, tmp_path):
    times = [1_700_000_000 + 86_400 * day + 9 * k for day in range(7) for k in range(5)]
    (tmp_path / "history").write_text("".join(f": {time}:0;{'ls' if time % 2 else 'make all'}\n" for time in times))
    cli("run", "history", "--events", "--episodes", 100, "--out", "a")
    assert [len(flat(case)) for case in cli("segment", "a", "history", "--json").json] == [5] * 7
    assert "--events" in cli("run", "history", "--episodes", 10).err
    run = expedition.simulate(list("abc" * 1000), events=True, out="b", episodes=100)
    assert run.history["characters"].tolist() == [100 * events.STRETCH]


def test_the_built_in_example_says_that_it_is_simulated(cli):
    done = cli("run", "--events", "--episodes", 3000)
    assert "simulated" in done.err and "write summary > close ticket" in done.out


@pytest.mark.slow
@pytest.mark.parametrize("track", [[], ["git add"]])
def test_resuming_and_many_trials_change_nothing(tmp_path, monkeypatch, track):
    log = log_of(planted(3))
    learn(log, tmp_path / "straight", 900, seed=1, track=track)
    monkeypatch.setattr(loop, "MAX_BLOCK", 77)
    learn(log, tmp_path / "many", 333, trials=2, jobs=2, track=track)
    expedition.resume(tmp_path / "many", episodes=900)
    assert_same_tables(tmp_path / "straight", tmp_path / "many" / "trial-1")


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_tables(learned, tmp_path):
    source, folder = learned.path.parent / "log.csv", tmp_path / "killed"
    with subprocess.Popen([*COMMAND, "run", source, *READING, "--episodes", "150000", "--out", folder]) as process:
        try:
            wait_for(lambda: any(log.stat().st_size > 1_000 for log in folder.glob("log/.*.pending")))
        finally:
            process.kill()
    assert episodes_in(folder) < 150_000
    assert_same_tables(expedition.resume(folder).path, learn(source, tmp_path / "straight", 150_000).path)


def test_a_log_may_grow_but_not_change(cli, tmp_path):
    log = log_of(planted(4))
    log.to_csv("log.csv", index=False)
    cli("run", "log.csv", *READING, "--episodes", 500, "--out", "run")
    before = tables("run")["log"]
    log_of([[["deploy", "watch"], ROUTINES[0]]] * 200, 400).to_csv("log.csv", index=False, header=False, mode="a")
    assert "has grown" in cli("resume", "run", "--episodes", 2000).err
    pd.testing.assert_frame_equal(tables("run")["log"][: len(before)], before)
    assert any(items[:2] == ["deploy", "watch"] for items in expedition.load("run").concepts["items"])
    log[:50].to_csv("log.csv", index=False)
    assert cli("resume", "run", "--episodes", 3000).refused("not only grown")
    (tmp_path / "log.csv").unlink()
    assert "its own copy" in cli("resume", "run", "--episodes", 3000).err
