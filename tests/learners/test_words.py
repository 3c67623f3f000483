"""The `words` interpreter."""

import io
import itertools
import math
import re
import tempfile

import numpy as np
import pandas as pd
import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition.learners.words import learner, rounds, splitting, weights
from expedition.runs import loop
from expedition.runs.storage.folder import commit
from expedition.runs.storage.stores import table_files, write_files
from expedition.support.compiled.products import product
from scripts.fitting.nets import split
from tests.helpers.common import assert_same_tables, tables
from tests.helpers.texts import CLUSTERED, invented_text
from tests.helpers.words import WORDS, bare, lines_of
from tests.reference import words as plain


@pytest.mark.slow
def test_the_gaps_are_judged_as_the_plain_version_judges_them(prose, monkeypatch):
    monkeypatch.setattr(rounds, "_SLICE", 300)
    monkeypatch.setattr(rounds, "_CENTRED_ON", 99)
    lines = list(dict.fromkeys(line.lower()[:34] for line in bare(prose[:130]) if line.isascii()))
    nets = weights.nets_of(weights.weights_for_a_new_run())
    ours, theirs, unseen = rounds.Rounds(lines[:70]), plain.Judge(nets, lines[:70]), [*lines[70:85], "zq", "ñandú,12x"]
    for net in nets:
        ours.add(net, last=net is nets[-1])
    for texts, scores in ((lines[:25], ours.counted.by_character()), (unseen, ours.judged(unseen))):
        starts = itertools.accumulate((len(text) + 1 for text in texts), initial=0)
        for text, start in zip(texts, starts, strict=False):
            np.testing.assert_allclose(scores[start + 1 : start + len(text)], theirs.scores(text)[1:], atol=2e-3)


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 33, 17), (12, 5, 64), (0, 3, 2)])
def test_a_product_adds_its_terms_in_order(shape):
    left, right = (np.random.default_rng(0).normal(size=size).astype(np.float32) for size in (shape[:2], shape[1:]))
    assert np.array_equal(product(left, right), sum(np.outer(a, b) for a, b in zip(left.T, right, strict=True)))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"track": ["e"], "scale": 2}, {"examples": ["the object", "of a list"] * 2}])
def test_blocks_checkpoints_and_resuming_change_nothing(corpus, tmp_path, monkeypatch, options):
    monkeypatch.setattr(learner, "REFRESHES", (25, 100, 400))
    options = {"remove_spaces": True, **options, **WORDS}
    expedition.simulate(corpus, out=tmp_path / "straight", episodes=900, **options)
    monkeypatch.setattr(loop, "MAX_BLOCK", 77)
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(splitting, "_KEPT", 0)
    expedition.simulate(corpus, out=tmp_path / "steps", episodes=1, **options)
    for episodes in (25, 26, 333, 900):
        expedition.resume(tmp_path / "steps", episodes=episodes)
    assert_same_tables(tmp_path / "straight", tmp_path / "steps")


def test_a_line_that_is_sampled_again_is_no_new_evidence(prose, tmp_path):
    options = {"lines": prose[:300], "prose": False, "remove_spaces": True, "order": "sequential", **WORDS}
    once, often = (expedition.simulate(out=tmp_path / str(n), episodes=n, **options) for n in (300, 6000))
    assert once.segment(bare(prose[250:400])) == often.segment(bare(prose[250:400]))
    assert len(tables(often.path)["memory.parquet"]["episode"].unique()) == len(set(bare(prose[:300])))


def test_with_spaces_a_word_is_whole_at_first_sight(words_run, tmp_path):
    pieces = [
        "A",
        " flibbertigibbet",
        " ",
        " isn't",
        " (",
        "3.14",
        ")",
        " --",
        " or",
        " CO2",
        ",",
        " well",
        "-",
        "known",
    ]
    assert words_run.segment("".join(pieces)) == pieces and words_run.segment("Zugzwang") == ["Zugzwang"]
    assert words_run.summary()["bad_split_ratio"] < 0.01
    run = expedition.simulate(lines=["never seen before"], episodes=1, out=tmp_path, **WORDS)
    assert run.concepts.query("count > 0")["text"].tolist() == ["never", " seen", " before"]


def test_a_word_is_a_concept_whose_parts_are_split_where_a_cut_was_likeliest(corpus, tmp_path):
    expedition.simulate(corpus, out=tmp_path, episodes=6500, **WORDS)
    run = expedition.resume(tmp_path, episodes=6600, lines=["a classmethodobject of the list"])
    texts = run.concepts["text"]
    space, word = run.concept(" classmethodobject")["parts"]
    assert texts[space] == " " and texts[run.concept(word)["parts"][0]] in ("class", "classmethod")
    assert run.sequence(" classmethodobject")["text"].tolist() == [" of"] * 100
    assert run.graph()[run.concept(" classmethodobject")["id"]][run.concept(" of")["id"]]["probability"] > 0.9


def test_long_runs_are_split_in_text_that_has_only_some_spaces(prose, tmp_path):
    invented = [line.strip() for line in invented_text(1)]
    greek = str.maketrans("ktmnsrlé中aiueo", "κτμνσρλψχαιυεο")
    lines = [*prose[:600], *bare(prose[600:1200]), *(f"{line.translate(greek)} Python" for line in bare(invented))]
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=9000, **WORDS)
    assert run.segment("the unheardofness of the object") == ["the", " unheardofness", " of", " the", " object"]
    assert {"object", "value"} <= set(run.segment("thevalueoftheobjectisreturnedbythefunction"))
    *found, name = run.segment(f"{bare(invented)[0].translate(greek)} Flibbertigibbet")
    assert name == " Flibbertigibbet" and len(set(found) & set(invented[0].translate(greek).split())) > 2


def test_the_scale_runs_from_word_parts_to_phrases(corpus, words_run, tmp_path):
    runs = [expedition.simulate(corpus, out=tmp_path / str(s), episodes=6000, scale=s, **WORDS) for s in (0.5, 3)]
    parts, phrases, words = (run.summary()["characters_per_concept"] for run in (*runs, words_run))
    assert 1.2 * parts < words < phrases and " of the" in runs[1].segment("a copy of the zoo")


@pytest.mark.parametrize("options", [{"characters_only": True}, {"max_concepts": 150}])
def test_a_full_vocabulary_gains_only_characters_and_clusters(prose, tmp_path, options):
    run = expedition.simulate(lines=[*prose[:99], *CLUSTERED], out=tmp_path, episodes=600, **options, **WORDS)
    late = run.concepts["text"][options.get("max_concepts", 0) :]
    assert len(late) > 10 and all(len(regex.findall(r"\X", text)) == 1 for text in late)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.lists(
        st.lists(st.sampled_from([*CLUSTERED, " ", "\u200d", "\u0600", "\u1100"]) | st.text(max_size=4)).map("".join)
    ),
    st.booleans(),
)
def test_no_cut_falls_inside_a_grapheme_cluster(lines, remove_spaces):
    def is_whole(pieces):
        ends = set(itertools.accumulate(map(len, regex.findall(r"\X", "".join(pieces)))))
        return set(itertools.accumulate(map(len, pieces))) <= ends

    with tempfile.TemporaryDirectory() as folder:
        options = {"episodes": 60, "order": "sequential", "remove_spaces": remove_spaces, **WORDS}
        run = expedition.simulate(lines=[*CLUSTERED, *lines], out=folder, **options)
        assert all(is_whole([run.stored.texts[id_] for id_ in ids]) for ids in run.stored.interpretations().values())
        lines = [*lines, "".join(reversed("".join(lines)))]
        for line, pieces in zip(lines, run.segment(lines), strict=True):
            assert "".join(pieces) == line and is_whole(pieces) and all(pieces) and pieces == run.segment(line)


@pytest.mark.parametrize("lines", [["a" * 3000, "x" + "\u0316" * 500, "1" * 999, "! " * 400, "ab"], ["1 2"], ["a"]])
def test_extreme_lines(tmp_path, prose, lines):
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=300, **WORDS)
    for line in [*lines, "".join(filter(str.isalpha, "".join(prose))) * 2, "y" + "\u0316" * 12_000, "", " ", "a\nb\r"]:
        assert "".join(run.segment(line)) == line
    assert math.isfinite(run.evaluate(io.StringIO("\n".join(lines)))["bits_per_character"])


@pytest.mark.slow
def test_segment_takes_a_list_or_a_column_with_any_interpreter(run, words_run, caplog):
    import polars as pl
    import pyarrow as pa

    lines = ["the value", None, "", "of\nthe object"]
    for each in (run, words_run):
        expected = [each.segment(line or "") for line in lines]
        for kind in (list, iter, pd.Series, pl.Series, pa.array, lambda own: np.array(own, object)):
            assert each.segment(kind(lines)) == expected
        assert each.segment([]) == [] and "1 missing value" in caplog.text
    with pytest.raises(expedition.ExpeditionError, match="at 1 is int"):
        run.segment(["a", 3])


@pytest.mark.slow
def test_every_command_takes_the_run(quick_kinds, cli, words_run, corpus):
    for command in (
        "concepts", "show the", "graph --out g.graphml", "graph --out g.png", "extract --top 3 --out s.csv",
        "export --out t", "compare --min-length 500", "changes",
    ):  # fmt: skip
        name, *more = command.split()
        assert cli(name, words_run.path, *more).status == 0
    for plot in ("rates", "history", "tree", "stages"):
        assert cli("plot", plot, words_run.path, "--out", f"{plot}.svg").status == 0
    assert cli("forecast", corpus, "--text", "--limit", 999, "--concepts", words_run.path, "--json").json["bits"] < 6
    assert "only approximates" in cli("export", words_run.path, "--out", "t.json").err
    assert cli("run", "--events", "--interpreter", "words").refused("reads text")
    assert cli("run", "--interpreter", "words", "--min-count", 5).refused("does not apply")


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[: len(text) // 2], lambda text: text.replace(" 12 ", " 13 ", 1), lambda _: "", lambda _: "é"],
)
def test_a_damaged_weights_file_is_refused_before_any_work(cli, tmp_path, monkeypatch, damage):
    (tmp_path / "w.txt").write_text(damage(weights.SHIPPED.read_text()), "utf-8")
    monkeypatch.setattr(weights, "SHIPPED", tmp_path / "w.txt")
    assert cli("run", "--interpreter", "words", "--out", "run").refused("w.txt", "damaged", "install")
    assert not (tmp_path / "run").exists()


def test_a_run_keeps_its_weights(cli, corpus, tmp_path, monkeypatch):
    options = {"remove_spaces": True, **WORDS}
    usual = expedition.simulate(corpus, out="usual", episodes=300, **options)
    weights.write_weights(weights.nets_of(weights.weights_for_a_new_run())[:1], tmp_path / "one-round.txt")
    with monkeypatch.context() as patch:
        patch.setenv(weights.VARIABLE, "one-round.txt")
        straight = expedition.simulate(corpus, out="straight", episodes=300, **options)
        expedition.simulate(corpus, out="steps", episodes=50, **options)
    run = expedition.resume("steps", episodes=300)
    assert_same_tables("straight", "steps")
    assert not straight.concepts.equals(usual.concepts)
    table = {name: column[:-1] for name, column in run.stored.table("weights").items()}
    commit(run.path, run.stored.manifest, write_files(run.path, table_files({"weights": table})))
    assert cli("evaluate", "steps", corpus).refused("weights.parquet is damaged")
    (tmp_path / "usual" / "counted.parquet").write_bytes(b"PAR1")
    assert cli("resume", "usual", "--episodes", 400).refused("counted.parquet is damaged")


def test_words_of_a_corpus_that_no_weight_was_fitted_to(data, tmp_path):
    seen, unseen = split(lines_of(data, "words/brent"))
    run = expedition.simulate(lines=seen, out=tmp_path, remove_spaces=True, **WORDS)
    new, old = (run.evaluate(io.StringIO("\n".join(lines)))["word_f1"] for lines in (unseen, seen[::10]))
    assert new > 0.75 and old - new < 0.04


def test_a_language_that_no_weight_was_fitted_to_has_words_that_were_never_met(data, tmp_path):
    lines = [" ".join(re.findall(r"\w+|\S", line)) for line in lines_of(data, "lang/fr")[300:6300]]
    run = expedition.simulate(lines=lines[:5000], out=tmp_path, remove_spaces=True, **WORDS)
    assert run.evaluate(io.StringIO("\n".join(lines[5000:])))["word_f1"] > 0.75
    met, new = "".join(bare(lines[:5000])).lower(), {word for line in lines[5000:] for word in line.split()}
    new = {word for word in new if word.lower() not in met}
    assert len(new & set(itertools.chain(*run.segment(bare(lines[5000:]))))) > 0.3 * len(new) > 100
