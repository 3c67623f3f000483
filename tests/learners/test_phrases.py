import io
import itertools
import random

import numpy as np
import pytest

import expedition
from expedition.learners.phrases.phrasebook import Phrasebook
from expedition.support.text.characters import code_points
from scripts.benchmarks.tokenizers import exported, pieces_of
from tests.helpers.common import assert_same_tables
from tests.reference import phrases as plain

NOUNS = ["engine", "harbour", "orchard", "ledger", "compass", "furnace", "meadow", "lantern", "chimney", "saddle"]


def sentences(count, phrase, seed=0):
    """Different lines, of which every third holds the phrase."""
    draw = random.Random(seed)
    nouns = [noun + ending for noun in NOUNS for ending in ("", "s", "ling", "let", "ery", "age")]

    def line(number):
        parts = draw.sample(nouns, 3)
        if number % 3 == 0:
            parts[draw.randrange(3)] = phrase
        return "{}. the {}, with the {}, under the {}.".format(number, *parts)

    return [line(number) for number in range(count)]


def learned(lines, out, **options):
    options = {"episodes": len(lines), "order": "sequential", **options}
    return expedition.simulate(lines=lines, out=out, interpreter="phrases", **options)


def test_the_plain_version_chooses_and_groups_alike(prose, words_run):
    lines = [line for line in dict.fromkeys(prose) if line.isascii() and "  " not in line]
    pieces = [piece for own in words_run.segment(lines) for piece in (*own, "\n")]
    keys, starts = plain.keys_of(pieces), np.cumsum([0, *map(len, pieces)])[:-1]
    codes = code_points("".join(pieces))
    book = Phrasebook.learned_from(codes, starts)
    rows = itertools.groupby(zip(*book.table().values(), strict=True), lambda row: (row[0], row[2]))
    merits = {tuple(plain.keys_of([row[1] for row in own])): merit for (_, merit), own in rows}
    assert merits == plain.chosen(keys) and len(merits) > 100

    scores = np.full(len(codes), -1, np.float32)
    scores[starts] = 1
    joined = [starts[word] for start, end in plain.grouped(keys, merits) for word in range(start + 1, end)]
    assert book.join(codes, scores).tolist() == joined


def test_a_phrase_is_a_concept_with_parts_edges_and_a_sequence(tmp_path):
    lines = sentences(400, "differential equations") + sentences(800, "partial differential equations", 1)[400:]
    run = learned(lines, tmp_path, episodes=1600)
    concepts = run.concepts.set_index("text")
    longer = concepts.loc[" partial differential equations"]
    assert run.concepts["text"][[longer["left"], longer["right"]]].tolist() == [" partial", " differential equations"]
    assert concepts["episode"][" differential"] < 25 < concepts["episode"][" differential equations"] < 400
    assert set(run.sequence(" differential equations")["text"]) == {",", "."}
    assert {edge["text"] for edge in run.concept(" differential equations")["out_edges"]} == {",", "."}
    assert set(run.phrases()["text"][:2]) == {"differential equations", "partial differential equations"}
    assert not run.phrases()["text"].str.contains(r"^(?:the|with|under) | (?:the|with|under)$").any()


def test_a_phrase_that_stops_earning_its_place_falls_out_of_use(tmp_path):
    run = learned(sentences(90, "steam turbine"), tmp_path, episodes=110)
    assert run.segment("a steam turbine") == ["a", " steam turbine"]
    # From here on, steam is seen before all sorts of words, and turbine after all sorts.
    lines = [f"{number}. " + "steam, turbine. " * 20 for number in range(600)]
    run = expedition.resume(run, episodes=700, lines=lines)
    assert run.segment("a steam turbine") == ["a", " steam", " turbine"]
    assert "steam turbine" not in run.phrases()["text"].tolist()


def test_a_line_that_is_sampled_again_is_no_evidence_and_a_line_break_costs_one_sighting(tmp_path):
    lines = [*sentences(60, "engine"), "with the steam turbine.", "under the steam", "turbine, with the saddle."]
    assert "steam turbine" not in learned(lines, tmp_path / "once", episodes=1000).phrases()["text"].tolist()
    twice = learned([*lines, "with the Steam Turbine, too"], tmp_path / "twice", episodes=1000)
    assert twice.concept("steam turbine", fold=True)["recent"] == 2


@pytest.mark.parametrize("lines", [["one two three four", "five six"], ["1 2 1 2", "...", "1 2"], ["word"]])
def test_a_text_with_no_repeated_pair_of_words_gives_no_phrases_and_says_so(cli, tmp_path, lines):
    (tmp_path / "text").write_text("\n".join(lines))
    assert "none so far" in cli("run", "text", "--interpreter", "phrases", "--episodes", 200, "--out", "run").out
    result = cli("concepts", "run", "--phrases", "--json")
    assert result.json == [] and "none so far" in result.err
    assert expedition.Run("run").phrases().empty


@pytest.mark.parametrize("options", [{}, {"remove_spaces": True}, {"max_concepts": 2000, "track": ["e"], "scale": 2}])
def test_it_resumes_to_identical_tables(prose, tmp_path, options):
    options = {"lines": prose[:300], "interpreter": "phrases", **options}
    whole = expedition.simulate(out=tmp_path / "whole", episodes=700, **options)
    parts = expedition.simulate(out=tmp_path / "parts", episodes=10, **options)
    for episodes in (250, 333, 700):
        expedition.resume(parts, episodes=episodes)
    assert_same_tables(whole.path, parts.path)
    assert len(whole.phrases()) > 3


def test_its_words_are_those_of_the_word_learner(phrases_run, words_run, prose):
    lines = prose[::10]
    for ours, words in zip(phrases_run.segment(lines), words_run.segment(lines), strict=True):
        assert set(itertools.accumulate(map(len, ours))) <= set(itertools.accumulate(map(len, words)))
    ours, words = (run.evaluate(io.StringIO("\n".join(lines))) for run in (phrases_run, words_run))
    assert ours["word_f1"] == words["word_f1"]
    assert phrases_run.summary()["characters_per_concept"] > 1.03 * words_run.summary()["characters_per_concept"]


def test_the_listing_is_best_first_and_folded(phrases_run, words_run, cli):
    listed, table = cli("concepts", phrases_run.path, "--phrases", "--json").json, phrases_run.phrases()
    assert [entry["text"] for entry in listed] == table["text"].tolist()
    assert table["merit"].is_monotonic_decreasing
    assert table["text"].str.lower().is_unique and not table["text"].str.startswith(" ").any()
    assert len(phrases_run.phrases(fold=False)) > len(table)
    assert len(cli("concepts", phrases_run.path, "--phrases", "--top", 5).out.splitlines()) == 6
    assert cli("concepts", words_run.path, "--phrases").refused("--interpreter phrases")


def test_the_exported_tokenizer_has_phrases(phrases_run):
    best = phrases_run.phrases()["text"][0]
    assert pieces_of(exported(phrases_run, None), f"the {best}") == ["the", f" {best}"]


def test_a_birth_is_named_as_the_cause_of_a_change_and_is_marked_in_the_rates(tmp_path):
    # The pair first comes just after a review, and so is seen for a long time before the next.
    lines = sentences(1600, "steam") + sentences(2400, "steam turbine", 1)
    lines[1601::3] = sentences(2400, "steam", 2)[::3]
    run = learned(lines, tmp_path)
    changes = expedition.changes(run, concept=" steam")
    assert "the new phrase '␣steam␣turbine' took its place" in changes["cause"].tolist()
    legend = expedition.plot.rates(run, " steam").get_legend()
    assert "“␣steam␣turbine” is made" in [text.get_text() for text in legend.get_texts()]


def test_on_nsf(data, tmp_path):
    run = expedition.simulate(data / "nsf_abstracts.txt.gz", out=tmp_path, interpreter="phrases")
    pieces = run.segment("one of the graduate students solved differential equations")
    assert pieces == ["one", " of", " the", " graduate students", " solved", " differential equations"]
    research = run.concept("research")
    assert run.concepts["text"][research["parts"]].tolist() == ["re", "search"]
