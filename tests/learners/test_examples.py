"""Teaching the `words` interpreter by example."""

import io
import itertools
import random

import numpy as np
import pytest

import expedition
from expedition.analysis.word_scores import word_counts, word_scores
from expedition.learners.words import nets
from expedition.reading.split_text.examples import read_examples
from scripts.benchmarks.tokenizers import exported, pieces_of
from scripts.fitting.nets import split
from tests.helpers.common import assert_same_tables, tables
from tests.helpers.words import WORDS, bare, lines_of

TOUCHED = [["un", "touch", "ed"], ["cat"], ["dog", "s"]]


def invented_words(count):
    """Stems with prefixes and suffixes, each word with a space at its cuts."""
    draw = random.Random(0)
    stems = ["".join(draw.choice(own) for own in ("bdfgklmpt", "aeiou", "bdfgklmpt", "lmr")) for _ in range(150)]
    parts = ["", "", "un", "re"], stems, ["", "ed", "ing", "s", "er s"]
    words = (" ".join(map(draw.choice, parts)) for _ in range(4 * count))
    return list(dict.fromkeys(word.strip() for word in words))[:count]


def boundary_f1(lines, pieces):
    return word_scores(word_counts(lines, pieces))["boundary_f1"] or 0


def test_the_gradients_are_the_slopes_of_the_loss():
    draw = np.random.default_rng(0)
    net = [draw.normal(size=shape).astype(np.float32) / 2 for shape in ((5, 6), (7, 3), (4, 1))]
    rows, cuts = draw.normal(size=(30, 4)).astype(np.float32), draw.integers(2, size=30).astype(np.float32)

    def loss(layers):
        values = rows.astype(float)
        for layer in layers:
            values = np.maximum(values, -np.inf if layer is layers[0] else 0) @ layer[:-1] + layer[-1]
        return np.mean(np.logaddexp(0, values[:, 0]) - cuts * values[:, 0])

    for k, gradient in enumerate(nets.gradients(net, rows, cuts)):
        for place in np.ndindex(gradient.shape):
            moved = [layer.astype(float) for layer in net]
            moved[k][place] += 1e-6
            assert gradient[place] == pytest.approx((loss(moved) - loss(net)) / 1e-6, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "un touch ed\ncat\n\ndog  s\n",
        "un\ttouch\ted\r\ncat\r\ndog\ts\r\n",
        "un@@ touch@@ ed\ncat\ndog@@ s",
        "# by Morfessor's rules\nuntouched un touch ed, untouch ed\ncat cat\ndogs do x, dog s",
        "untouched\tun:un_p touch:touch_V ed:+PAST\ncat\tcat:cat_N\ndogs\tdog:dog_N s:+PL",
        "untouched\tun @@touch @@ed\t110\ncat\tcat\t000\ndogs\tdog @@s\t100",
    ],
)
def test_each_spelling_of_examples(text):
    assert read_examples(io.StringIO(text)) == read_examples(text.splitlines()) == read_examples(TOUCHED) == TOUCHED


def test_an_example_whose_parts_do_not_join_is_skipped_with_a_count(caplog):
    lines = ["happiness\thappy @@ness", "dogs\tdog @@s", *["went\tgo @@ed"] * 9]
    assert read_examples(lines) == [["dog", "s"]] and "skipped 10 example(s)" in caplog.text and "line 1" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [("\n \n", "no examples"), ("cat\ndog", "has a cut"), ("кошк а\nдом а", "another script"), ("1 2", "no letters")],
)
def test_bad_examples_are_refused_before_any_work(cli, corpus, tmp_path, text, words):
    (tmp_path / "examples.txt").write_text(text, "utf-8")
    assert cli("run", corpus, "--interpreter", "words", "--examples", "examples.txt", "--out", "run").refused(words)
    assert cli("run", corpus, "--examples", "examples.txt").refused("does not apply", "--interpreter words")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("examples", "note"),
    [
        (["un touch ed"], "Only 1 different"),
        (["dog s", "do gs"], "otherwise than an earlier"),
        (["cat s", "x \u0316y"], "from its marks"),
        (["the value of the object is returned by it"], "one word a line"),
    ],
)
def test_doubtful_examples_get_a_note(corpus, tmp_path, caplog, examples, note):
    run = expedition.simulate(corpus, out=tmp_path, episodes=30, examples=examples, **WORDS)
    assert note in caplog.text and run.summary()["examples_boundary_f1"] is None


def test_split_words_make_the_concepts_of_a_spaced_text_morphemes(cli, tmp_path):
    words, draw = invented_words(1200), random.Random(1)
    weights = [1 / rank for rank in range(1, 1001)]
    lines = [" ".join(draw.choices(bare(words[:1000]), weights, k=8)).capitalize() + "." for _ in range(900)]
    (tmp_path / "text.txt").write_text("\n".join(lines))
    (tmp_path / "examples.txt").write_text("\n".join(words[200:300]))
    result = cli(
        "run", "text.txt", "--interpreter", "words", "--examples", "examples.txt", "--episodes", 3000, "--out", "run"
    )
    run, unseen = expedition.load("run"), words[1000:]
    assert "F1 of their cuts" in result.out
    assert (run.summary()["examples"], run.summary()["examples_set_aside"]) == (100, 20)
    assert 0.9 < run.summary()["examples_boundary_f1"] <= 1
    assert boundary_f1(unseen, run.segment([f" {word}" for word in bare(unseen)])) > 0.93
    assert {"ing", "ed", " un", " re"} <= set(run.concepts.nlargest(12, "recent")["text"])
    tokenizer = exported(run, None)
    assert boundary_f1(unseen, [pieces_of(tokenizer, f" {word}") for word in bare(unseen)]) > 0.9
    assert tables("run")["examples.parquet"]["text"].tolist() == " ".join(words[200:300]).split()
    assert run.segment(bare(words[200:300])) == [word.split() for word in words[200:300]]


@pytest.mark.parametrize("entry", ["{count} {word}", "{word} {count}", "{word}\t{count}"])
def test_a_word_list_with_counts_is_read_as_its_words(cli, tmp_path, entry):
    words = bare(invented_words(300))
    (tmp_path / "list.txt").write_text("\n".join(entry.format(word=w, count=k + 1) for k, w in enumerate(words)))
    assert "list of words" in cli("run", "list.txt", "--interpreter", "words", "--episodes", 50, "--out", "list").err
    expedition.resume("list", episodes=200)
    expedition.simulate(lines=words, out="plain", episodes=200, **WORDS)
    assert_same_tables("list", "plain")


def test_a_hundred_czech_words_teach_morphemes(data, tmp_path):
    seen, unseen = split(lines_of(data, "morphemes/ces")[:9000])
    run = expedition.simulate(lines=bare(seen), out=tmp_path, examples=seen[:100], **WORDS)
    measured = boundary_f1(unseen, run.segment(bare(unseen)))
    assert measured > 0.82 and abs(run.summary()["examples_boundary_f1"] - measured) < 0.1


def test_a_hundred_lines_teach_a_convention(data, tmp_path):
    """Here every pair of words is one unit, if the first is among the commonest."""
    lines = [line.replace("DJ ", "DJ").replace("yu ", "yu") for line in lines_of(data, "words/brent")]
    (seen, unseen), scores = split(lines), []
    for name, examples in (("without", None), ("with", [line.split() for line in itertools.islice(seen, 0, 5000, 50)])):
        run = expedition.simulate(lines=bare(seen), out=tmp_path / name, episodes=20_000, examples=examples, **WORDS)
        scores.append(run.evaluate(io.StringIO("\n".join(unseen)), remove_spaces=True)["word_f1"])
    assert scores[1] > scores[0] + 0.05
