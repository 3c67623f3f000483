"""The guided interpreter, and the evaluation of any run."""

import functools
import io
import itertools
import math
import tempfile
from collections import Counter

import numpy as np
import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition.analysis.new_text import Reader
from expedition.core import segmenting
from expedition.learners import coding, memory
from expedition.learners.guided import learner
from expedition.runs import loop
from expedition.support.text.normal import nfc
from tests.helpers.common import assert_same_tables, tables
from tests.helpers.texts import CLUSTERED, invented_text
from tests.reference import guided, predictors

GUIDED = {"interpreter": "guided"}


@pytest.mark.slow
@pytest.mark.parametrize(("spaces", "scale"), [(True, 1), (False, 1), (True, 4), (True, 0.6)])
def test_a_trial_matches_the_plain_one(prose, tmp_path, spaces, scale):
    lines = [*(line[:30].strip() for line in prose[:250]), *map(nfc, CLUSTERED)]
    options = {"seed": 3, "scale": scale, "remove_spaces": not spaces, **GUIDED}
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=1000, **options)
    lines = lines if spaces else ["".join(line.split()) for line in lines]
    plain = guided.Trial(lines, 1000, functools.partial(predictors.Dyal, min_probability=0.001), 3, scale)
    texts = run.concepts["text"].tolist()
    assert [(e, texts[c], texts[i]) for e, c, i in tables(tmp_path)["log"].itertuples(index=False)] == plain.log
    parts = zip(run.concepts["left"], run.concepts["right"], strict=True)
    assert {t: (texts[a], texts[b]) if a >= 0 else () for t, (a, b) in zip(texts, parts, strict=True)} == plain.parts
    assert run.concepts["recent"].tolist() == [plain.uses[text] for text in texts]
    assert any(" " in text[1:] for text in texts) == (scale > 1)
    bits, characters = np.reshape(plain.bits, (10, 100, 2)).sum(axis=1).T
    np.testing.assert_allclose(run.history["bits_per_character"], bits / (characters + 100), rtol=1e-4)
    plain.trust()
    for line in [*lines[::9], *prose[300:310], "unseen 日本 ÿ̈"]:
        assert tuple(run.segment(line)) == plain.best(line, lambda text: plain.uses[text] > 0)


@pytest.mark.parametrize("track", [[], ["e"]])
def test_blocks_checkpoints_and_resuming_change_nothing(corpus, tmp_path, monkeypatch, track):
    monkeypatch.setattr(learner, "MOST_BETWEEN_REFRESHES", 400)
    options = {"remove_spaces": True, "track": track, **GUIDED}
    expedition.simulate(corpus, out=tmp_path / "straight", episodes=1700, **options)
    monkeypatch.setattr(loop, "MAX_BLOCK", 77)
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    expedition.simulate(corpus, out=tmp_path / "steps", episodes=1, **options)
    for episodes in (25, 26, 333, 800, 1700):
        expedition.resume(tmp_path / "steps", episodes=episodes)
    assert_same_tables(tmp_path / "straight", tmp_path / "steps")


def test_a_users_own_predictor_steers_as_ours_does(corpus, tmp_path):
    options = {"remove_spaces": True, "episodes": 1000, **GUIDED}
    ours = expedition.simulate(corpus, out=tmp_path / "ours", predictor="box", **options)
    expedition.simulate(corpus, out=tmp_path / "own", predictor=predictors.Box, **{**options, "episodes": 450})
    expedition.resume(tmp_path / "own", episodes=1000, predictor=predictors.Box)
    assert_same_tables(ours.path, tmp_path / "own", ["log", "concepts.parquet"])
    blind = expedition.simulate(corpus, out=tmp_path / "none", predictor="ema:rate=1e-15", **options)
    assert tables(blind.path)["steering.parquet"].empty and not blind.concepts.equals(ours.concepts)


@settings(max_examples=25)
@given(
    st.lists(
        st.lists(st.sampled_from([*CLUSTERED, " ", "\u200d", "\u0600", "\u1100"]) | st.text(max_size=4)).map("".join)
    )
)
@pytest.mark.slow
def test_no_cut_falls_inside_a_grapheme_cluster(lines):
    def is_whole(pieces):
        ends = set(itertools.accumulate(map(len, regex.findall(r"\X", "".join(pieces)))))
        return set(itertools.accumulate(map(len, pieces))) <= ends

    with tempfile.TemporaryDirectory() as folder:
        run = expedition.simulate(lines=[*CLUSTERED, *lines], out=folder, episodes=99, order="sequential", **GUIDED)
        assert all(is_whole([run.stored.texts[id_] for id_ in ids]) for ids in run.stored.interpretations().values())
        for line in [*lines, "".join(reversed("".join(lines)))]:
            assert "".join(pieces := run.segment(line)) == line and is_whole(pieces) and all(pieces)


def test_extreme_lines(tmp_path, prose):
    lines = ["a" * 3000, "x" + "\u0316" * 500, "1" * 999, "! " * 400, *prose[:5]]
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=300, **GUIDED)
    for line in [*lines, " ".join(prose)[: 3 * segmenting.WINDOW], "y" + "\u0316" * 12_000, ""]:
        assert "".join(run.segment(line)) == line
    assert math.isfinite(run.evaluate(io.StringIO("\n".join(lines)))["bits_per_character"])


def test_with_spaces_a_word_is_one_concept_that_its_space_leads(guided_run):
    assert guided_run.segment("the value of the object") == ["the", " value", " of", " the", " object"]
    assert not any(" " in text[1:] for text in guided_run.concepts["text"])
    assert guided_run.summary()["bad_split_ratio"] < 0.15


def test_the_scale_runs_from_word_parts_to_phrases(corpus, tmp_path):
    runs = [expedition.simulate(corpus, out=tmp_path / str(s), episodes=6000, scale=s, **GUIDED) for s in (0.5, 1, 3)]
    parts, words, phrases = (run.summary()["characters_per_concept"] for run in runs)
    assert 1.2 * parts < words < phrases and " of the" in runs[2].segment("a copy of the zoo")
    assert not any(text[-1] == " " for text in runs[2].concepts["text"] if text.strip())


def test_it_forgets_and_its_memory_is_bounded(corpus, tmp_path, monkeypatch, cli):
    first = expedition.simulate(corpus, out="run", episodes=1000, **GUIDED).concepts
    run = expedition.resume("run", episodes=4000, lines=invented_text(1))
    assert run.concepts["text"][: len(first)].equals(first["text"]) and len(run.segment(" object")) > 1
    assert tables("run")["memory.parquet"]["episode"].min() > 4000 // 3
    assert run.concept(" object")["recent"] == 0 < run.concept(" object")["count"]
    listing, gone = cli("concepts", "run", "--no-fold", "--top", 10**6), (run.concepts["recent"] == 0).sum()
    assert "␣object" not in listing.out and f"{gone:,} concepts that are out of use" in listing.err
    assert len(listing.out.splitlines()) == 1 + len(run.concepts) - gone
    assert "out of use" in cli("show", "run", "t").err
    assert [memory.horizon(episode) for episode in (300, 10**7)] == [100, 10**7 - memory.MOST_EPISODES]


def test_removed_spaces_are_never_seen_and_judge_the_splits(tmp_path):
    for interpreter in ("search", "guided"):
        options = {"interpreter": interpreter, "episodes": 500}
        run = expedition.simulate(invented_text(1), out=tmp_path / interpreter, remove_spaces=True, **options)
        bare = [line.replace(" ", "") for line in invented_text(1)]
        other = expedition.simulate(lines=bare, out=tmp_path / f"bare-{interpreter}", **options)
        assert_same_tables(run.path, other.path, ["log", "concepts.parquet", "edges.parquet"])
    run = expedition.simulate(lines=["ab c\td, e"], out=tmp_path / "one", episodes=1, remove_spaces=True)
    assert (run.history["bad_splits"].sum(), run.summary()["observations"]) == (1, 5)


@pytest.mark.parametrize(
    "options",
    [
        ["--scale", 2],
        ["--interpreter", "guided", "--min-count", 500],
        ["--interpreter", "guided", "--compose-probability", 0.1],
    ],
)
def test_an_option_that_does_not_apply_is_refused(cli, options):
    assert cli("run", *options).refused(options[-2], "does not apply")


def test_evaluate_scores_words_and_boundaries(cli, tmp_path):
    options = {"interpreter": "shortest", "min_count": 1, "compose_probability": 1, "order": "sequential"}
    run = expedition.simulate(lines=["ab", "cd"], out="run", episodes=9, **options)
    (tmp_path / "gold.txt").write_text("ab cde\nc d ab\n")
    result = cli("evaluate", "run", "gold.txt", "--json")  # It finds ab|cd|e and cd|ab.
    assert result.json == run.evaluate("gold.txt") and "--keep-spaces" in result.err
    expected = {"word_f1": 0.4, "word_precision": 0.4, "boundary_precision": 2 / 3, "boundary_recall": 2 / 3}
    assert {key: result.json[key] for key in expected} == pytest.approx(expected)
    assert "0.400" in cli("evaluate", "run", "gold.txt").out and run.episodes == expedition.load("run").episodes
    assert not cli("evaluate", "run", "gold.txt", "--keep-spaces", "--json").json["spaces_removed"]
    assert run.evaluate(io.StringIO("abcd"))["word_f1"] is None


@pytest.mark.parametrize("interpreter", ["search", "shortest", "guided"])
def test_the_code_length_sums_over_interpretations_and_is_a_real_code(tmp_path, interpreter):
    lines = ["".join(each) for each in itertools.product(["ab", "b", "aab"], repeat=4)]
    options = {} if interpreter == "guided" else {"min_count": 5, "max_concepts": 12}
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=400, interpreter=interpreter, **options)
    uses = dict(zip(run.concepts["text"], run.concepts.get("recent", run.concepts["count"]), strict=True))
    spelled, graph = Counter("".join(text * count for text, count in uses.items())), run.graph()
    ending, edges = (run.stored.lines_counted + 1) / (sum(uses.values()) + 2), {text: {} for text in [*uses, "é"]}
    for a, b, p in graph.edges(data="probability"):
        a, b = graph.nodes[a]["text"], graph.nodes[b]["text"]
        edges[a][b] = max(p * uses[a] - 1, 0) / (uses[a] + coding.DOUBT) * (uses[b] > 0)

    def chance(line, before=None):
        total = 0
        for end in range(1, len(line) + 1):
            if (piece := line[:end]) in edges:
                prior = 0.9799 * uses.get(piece, 0) / sum(uses.values())
                prior += (end == 1) * (0.02 * spelled[piece] / spelled.total() + 0.0001 / 0x110000)
                own = edges.get(before, {})
                rest = (1 - ending) * chance(line[end:], piece) if line[end:] else ending
                total += (own.get(piece, 0) + (1 - sum(own.values())) * prior) * rest
        return total

    for line in ("abaabb", "b", "abéab"):
        bits = run.evaluate(io.StringIO(line))["bits_per_character"] * (len(line) + 1)
        assert bits == pytest.approx(-math.log2(chance(line)))
    every = ["".join(each) for size in range(1, 13) for each in itertools.product("ab", repeat=size)]
    assert 0.3 < np.exp2(-coding.bits(Reader(run.stored).model, every)).sum() <= 1


@pytest.mark.parametrize(("name", "peer"), [("brent", 0.587), ("tr", 0.422), ("ja", 0.555)])
def test_it_finds_more_words_than_the_best_peer(data, tmp_path, name, peer):
    path = data / "words" / f"{name}.txt.gz"
    run = expedition.simulate(path, out=tmp_path, remove_spaces=True, **GUIDED)
    assert run.evaluate(path)["word_f1"] > peer + 0.05


def test_spanish_words_take_over_from_french(data, tmp_path):
    def favourites(run):
        return set(run.concepts.nlargest(25, "recent")["text"])

    french = expedition.simulate(data / "lang/fr.txt.gz", out=tmp_path, episodes=10_000, **GUIDED)
    assert {" et", " vous"} <= favourites(french)
    run = expedition.resume(french, episodes=30_000, corpus=data / "lang/es.txt.gz")
    assert {" y", " los", " con"} <= favourites(run) and run.concept(" vous")["recent"] == 0
    assert run.segment("y el caballero dijo") == ["y", " el", " caballero", " dijo"]


@pytest.mark.slow
def test_it_finds_the_characters_in_their_bits(prose, tmp_path):
    letters = str.maketrans("01", "ab")
    lines = ["".join(f"{byte:08b}" for byte in line.encode()).translate(letters) for line in prose]
    run = expedition.simulate(lines=lines, out=tmp_path, interpreter="guided", episodes=3000)
    cuts = np.concatenate([np.cumsum(list(map(len, pieces)))[:-1] for pieces in run.segment(lines[::10])])
    assert np.mean(cuts % 8 == 0) > 0.9
