import random
import shutil
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import expedition
from expedition.analysis.kinds import exchange
from expedition.analysis.kinds.shapes import spelling_of
from expedition.support.pairs import pairs_of
from tests.helpers.common import AWKWARD, ROOT
from tests.reference import kinds as plain

PLANTED = {
    "article": ["the", "a", "every", "some"],
    "adjective": ["red", "old", "quiet", "small", "bright", "heavy"],
    "noun": ["dog", "house", "river", "child", "stone", "bird", "lamp", "road"],
    "verb": ["sees", "takes", "found", "hid", "wants"],
    "adverb": ["often", "never", "slowly"],
}
RULES = ["article adjective noun verb article noun", "article noun adverb verb article adjective noun"]


@pytest.fixture(scope="module")
def grammar_run(tmp_path_factory):
    draw = random.Random(0)
    lines = [" ".join(draw.choice(PLANTED[part]) for part in draw.choice(RULES).split()) for _ in range(600)]
    lines.append("the wug sees a dog")
    folder = tmp_path_factory.mktemp("grammar")
    return expedition.simulate(lines=lines, out=folder, episodes=len(lines), order="sequential", interpreter="words")


@pytest.mark.parametrize("seed", range(4))
def test_a_pass_makes_the_moves_of_the_plain_algorithm(seed):
    draw = np.random.default_rng(seed)
    size, count = 25, 4
    items = np.append(np.arange(size + 1), (draw.random(300) ** 2 * (size + 1)).astype(int))
    pairs = pairs_of(items)
    spelling = spelling_of(["".join(draw.choice(list("abc1"), 4)) for _ in range(size)], draw.random(size))
    start = exchange._first_kinds(size, count, 1)
    counted = Counter(zip(items[:-1].tolist(), items[1:].tolist(), strict=True))
    wanted = plain.one_pass(counted, spelling.values.tolist(), spelling.weights, start.tolist(), count)

    words = exchange._words(pairs, spelling, size)
    sorting = exchange._new_sorting(pairs, words, start.copy())
    scratch = exchange._Scratch(np.zeros(count + 1, int), np.zeros(count + 1, int), np.zeros(count + 1))
    logs = exchange._logs(len(items), size, count)
    exchange._one_pass(words, logs, sorting, scratch, np.zeros(count + 1), np.zeros(size, int))
    assert sorting.kind_of.tolist() == wanted != start.tolist()


def test_the_planted_kinds_are_found_and_a_word_seen_once_is_placed_but_names_none(grammar_run):
    table = grammar_run.kinds(count=5)
    found = {frozenset(own.str.strip()) for _, own in table.groupby("kind")["text"]}
    assert found == {frozenset(words + ["wug"] * (part == "noun")) for part, words in PLANTED.items()}
    assert not table["kind_name"].str.contains("wug").any()
    assert {"the", " the"} <= set(table["text"])


def test_the_graph_of_kinds_is_the_planted_grammar(grammar_run):
    graph = grammar_run.graph(kinds=True, count=5)
    part_of = {word: part for part, words in PLANTED.items() for word in words}
    parts = {kind: part_of[text.split()[0]] for kind, text in graph.nodes(data="text")}
    found = {(parts[source], parts[target]): p for source, target, p in graph.edges(data="probability")}
    assert found == pytest.approx(
        {
            ("article", "adjective"): 0.5,
            ("article", "noun"): 0.5,
            ("adjective", "noun"): 1,
            ("noun", "verb"): 0.5,
            ("noun", "adverb"): 0.5,
            ("adverb", "verb"): 1,
            ("verb", "article"): 1,
        },
        abs=0.05,
    )


def test_similar_concepts_are_of_the_same_planted_kind(grammar_run, cli):
    similar = grammar_run.concept(" river")["similar"]
    assert {each["text"].strip() for each in similar[:7]} == set(PLANTED["noun"]) - {"river"}
    assert [each["similarity"] for each in similar] == sorted((each["similarity"] for each in similar), reverse=True)
    [row] = [line for line in cli("show", grammar_run.path, "river").out.splitlines() if line.startswith("similar")]
    assert row.split()[1] in PLANTED["noun"]


def test_a_small_count_parts_vowels_from_consonants(data, tmp_path):
    run = expedition.simulate(data / "nsf_abstracts.txt.gz", out=tmp_path, episodes=5000, characters_only=True)
    for count in (2, 4):
        kind = run.kinds(count=count).set_index("text")["kind"]
        assert kind[list("aeiouAEIOU")].nunique() == 1
        assert kind["a"] not in set(kind[list("bcdfglmnprstvw")])


def test_the_command_lists_and_writes_the_same_kinds(words_run, cli):
    listing = cli("kinds", words_run.path, "--count", 7, "--top", 3, "--json", "--out", "kinds.parquet").json
    table = words_run.kinds(7)
    pd.testing.assert_frame_equal(pd.read_parquet("kinds.parquet"), table)
    assert set(table["id"]) == set(words_run.concepts.query("recent > 0")["id"])
    assert [kind["uses"] for kind in listing] == table.groupby("kind")["uses"].sum().tolist()
    assert sum(kind["share"] for kind in listing) == pytest.approx(1)
    kind_of = table.set_index("id")["kind"]
    assert all({kind_of[member["id"]] for member in kind["members"]} == {kind["kind"]} for kind in listing)
    assert (table.groupby(table["text"].str.replace(r"^ ?[tT]he$", "the", regex=True))["kind"].nunique() == 1).all()
    assert len(cli("kinds", words_run.path, "--count", 7, "--top", 3).out.splitlines()) == 8


@pytest.mark.parametrize("name", ["run-format-1", "guided-format-2", "events-format-3", "words-plain-format-4"])
def test_an_old_run_has_kinds_and_is_left_as_it_was(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / name, tmp_path / "old")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    table = expedition.Run(folder).kinds(count=3)
    assert set(table["kind"]) == {0, 1, 2}
    pd.testing.assert_frame_equal(table, expedition.Run(folder).kinds(count=3))
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before


def test_tracking_does_not_change_the_kinds(run, corpus, tmp_path):
    tracked = expedition.simulate(corpus, out=tmp_path, episodes=3000, min_count=100, track=["e"])
    pd.testing.assert_frame_equal(tracked.kinds(), run.kinds())


@pytest.mark.parametrize(("text", "kinds"), [("a b a b c", 2), ("one", 1)])
def test_a_small_run_gets_fewer_kinds_with_a_note(cli, text, kinds):
    expedition.simulate(lines=[text], out="small", episodes=3, interpreter="words")
    result = cli("kinds", "small", "--count", 9, "--json")
    assert len(result.json) == kinds
    assert "and not 9" in result.err
    assert cli("graph", "small", "--kinds", "--out", "kinds.png").status == 0


@pytest.mark.parametrize(("suffix", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_graph_files_have_kinds_and_weights(words_run, cli, suffix, read):
    cli("graph", words_run.path, "--with-kinds", "--count", 6, "--top", 40, "--out", f"all.{suffix}")
    graph = read(f"all.{suffix}")
    kind_of = words_run.kinds(6).set_index("id")["kind"]
    assert [kind for _, kind in graph.nodes(data="kind")] == [kind_of[int(id_)] for id_ in graph]
    assert graph.edges and all(edge["weight"] == edge["probability"] for *_, edge in graph.edges(data=True))
    assert (
        cli("graph", words_run.path, "--kinds", "--count", 6, "--out", f"kinds.{suffix}", "--json").json["nodes"] == 6
    )


def test_awkward_concepts_stay_text(awkward_run, cli):
    assert set(AWKWARD) <= set(awkward_run.kinds()["text"])
    assert "\x1b" not in cli("kinds", awkward_run.path, "--top", 99).out
    for suffix in ("svg", "graphml", "dot"):
        assert cli("graph", awkward_run.path, "--kinds", "--out", f"kinds.{suffix}").status == 0


def test_options_that_do_not_go_together_are_refused(run, cli):
    assert cli("kinds", run.path, "--count", 0).refused("count")
    assert cli("graph", run.path, "--count", 5, "--out", "g.json").refused("--kinds")
    assert cli("graph", run.path, "--kinds", "--around", "e", "--out", "g.json").refused("--around")
    assert cli("graph", run.path, "--with-kinds", "--out", "g.png").refused("plot map")


def test_a_lone_kind_has_its_reason(cli):
    expedition.simulate(lines=["Turn it off, and then on again."] * 300, interpreter="words", episodes=300, out="run")
    result = cli("kinds", "run", "--json")
    assert len(result.json) == 1 and "A line that is repeated counts once" in result.err
