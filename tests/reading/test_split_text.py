"""Split text in the forms that people have, and what counts as a space or as one word."""

import io
import json
import random
import sys
import unicodedata

import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError
from expedition.learners.words.symbols import script_number
from expedition.reading.split_text.examples import read_examples

WORDS = [
    "山",
    "河水",
    "渔夫",
    "看见",
    "小船",
    "的",
    "慢慢",
    "离开",
    "码头",
    "白云",
    "天空",
    "了",
    "孩子们",
    "画",
    "石头",
]
PARTS = [["re", "paint", "ed"], ["sing", "er", "s"], ["cold"], ["un", "kind"], ["soft", "ly"], ["tree", "s"]] * 5


def sentences(count, words=WORDS, seed=0):
    draw = random.Random(seed)
    return [draw.choices(words, k=draw.randint(4, 8)) for _ in range(count)]


def bmes(word):
    tags = "S" if len(word) == 1 else f"B{'M' * (len(word) - 2)}E"
    return "".join(f"{character} {tag}\n" for character, tag in zip(word, tags, strict=True))


SENTENCE_FORMS = {
    **{
        mark: lambda own, mark=mark: mark.join(own) for mark in ("|", " / ", "/ ", "\u200b", "·", "｜", "\u00a0", " + ")
    },
    "tags": lambda own: " ".join(f"{word}/{'nv'[len(word) % 2]}" for word in own),
    "underscored tags": lambda own: " ".join(f"{word}_NN" for word in own),
    "json": lambda own: json.dumps({"id": 1, "text": "".join(own), "words": own}),
    "conllu": lambda own: "# x = y\n" + "".join(f"{k}\t{word}" + "\t_" * 8 + "\n" for k, word in enumerate(own, 1)),
    "mecab": lambda own: "".join(f"{word}\t名詞,一般,*,{word}\n" for word in own) + "EOS",
    "bmes": lambda own: "".join(map(bmes, own)),
}


@pytest.fixture(scope="module")
def unspaced_run(tmp_path_factory):
    lines = map("".join, sentences(400))
    return expedition.simulate(lines=lines, out=tmp_path_factory.mktemp("zh"), interpreter="words", episodes=500)


def gold(text):
    return io.StringIO("\n".join(text))


@pytest.mark.parametrize("form", SENTENCE_FORMS)
def test_every_form_gives_the_same_examples_and_the_same_score(form, unspaced_run):
    own = sentences(40, seed=1)
    assert read_examples(gold(map(SENTENCE_FORMS[form], own))) == own
    wanted = unspaced_run.evaluate(gold(map(" ".join, own)))
    assert unspaced_run.evaluate(gold(map(SENTENCE_FORMS[form], own))) == wanted and wanted["word_f1"] > 0.5


@pytest.mark.parametrize(
    ("top", "mark"),
    [("", ","), ("", ";"), ("", "\t"), ("sep=;\n", ";"), ("# made today\n", ","), ("Our sentences\n\n", ",")],
)
def test_a_column_of_a_table(unspaced_run, tmp_path, caplog, top, mark):
    own = sentences(40, seed=1)
    rows = [("text", "cut", "remark"), *(("".join(s), "|".join(s), "a b c d e f g h i j k l m n o p q") for s in own)]
    rows.insert(2, ("  ",))
    (table := tmp_path / "t.csv").write_text(top + "".join(mark.join(row) + "\n" for row in rows))
    caplog.set_level("INFO", "expedition")
    assert read_examples(table) == read_examples(table, "column:cut") == own
    assert unspaced_run.evaluate(table) == unspaced_run.evaluate(gold(map(" ".join, own)))
    assert "column 'cut'" in caplog.text


@pytest.mark.parametrize("name", ["t.xlsx", "t.parquet", "t.jsonl"])
def test_a_column_of_any_table(tmp_path, name):
    table = pd.DataFrame({"word": map("".join, PARTS), "parts": map("-".join, PARTS)})
    if name == "t.jsonl":
        table.to_json(tmp_path / name, orient="records", lines=True)
    else:
        (table.to_excel if name == "t.xlsx" else table.to_parquet)(tmp_path / name, index=False)
    assert read_examples(tmp_path / name) == PARTS


@pytest.mark.parametrize(
    "form",
    [
        *(separator.join for separator in ("-", ".", "+", " ##", "@@ ", " @@", " | ", "=")),
        lambda own: f"{len(own)} {' + '.join(own)}",
        lambda own: f"{''.join(own)}\t{'/'.join(own)}",
    ],
)
def test_the_parts_of_words(form):
    assert read_examples(gold(map(form, PARTS))) == PARTS


def test_several_split_words_on_a_line():
    assert read_examples([" ".join(map("-".join, PARTS))]) == PARTS


def test_a_mark_that_the_runs_own_text_has_is_text_unless_the_option_says_otherwise(cli, tmp_path):
    lines = ["a-b c-d", "c-d e-f a-b"] * 9
    (tmp_path / "text").write_text("\n".join(lines))
    expedition.simulate("text", out="run", episodes=50)
    plain, split = (cli("evaluate", "run", "text", "--json", *more) for more in ([], ["--split-by", "-"]))
    assert "read as" not in plain.err and "'-' between" in split.err
    assert (plain.json["lines"], split.json["lines"]) == (18, 45)


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        ([f"{word} {900 - k}" for k, word in enumerate(WORDS)], "word list"),
        ([" ".join(f"({word})" for word in own) for own in sentences(20)], "hardly has it"),
        ([" ".join(f"{word} noun" for word in own) for own in sentences(20)], "unlike the run's text, such as 'noun'"),
    ],
)
def test_what_is_not_like_the_text_is_refused(lines, why, tmp_path):
    with pytest.raises(ExpeditionError, match=why):
        expedition.simulate(lines=map("".join, sentences(50)), interpreter="words", examples=lines, out=tmp_path)


def test_a_score_that_is_read_off_the_file_is_not_printed(cli, words_run, corpus):
    result = cli("evaluate", words_run.path, corpus)
    assert "F1" not in result.out and "--remove-spaces" in result.err
    assert "F1" in cli("evaluate", words_run.path, corpus, "--remove-spaces").out


@pytest.mark.parametrize("first", [0x4E00, 0x3042, 0x0E01, 0x0EA1, 0x1780, 0x1000, 0x0F40])
def test_spaces_that_mark_pauses_are_told_from_the_text(first, tmp_path):
    draw = random.Random(0)
    letters = [chr(code) for code in range(first, first + 14) if chr(code).isalpha()]
    words = ["".join(draw.choices(letters, k=draw.randint(2, 3))) for _ in range(25)]
    lines = [" ".join("".join(draw.choices(words, k=4)) for _ in range(3)) for _ in range(300)]
    run = expedition.simulate(lines=lines, out=tmp_path, interpreter="words", episodes=450)
    pieces = sum(map(len, run.segment(lines))) / len(lines)
    assert pieces > 8


def test_spaces_that_mark_words_still_do(tmp_path):
    own = sentences(300)
    run = expedition.simulate(lines=map(" ".join, own), out=tmp_path, interpreter="words", episodes=450)
    assert [piece.strip() for piece in run.segment(" ".join(own[0]))] == own[0]


def test_no_two_scripts_share_a_number():
    letters = (chr(code) for code in range(sys.maxunicode) if chr(code).isalpha())
    names = {unicodedata.name(letter, "CJK").split()[0] for letter in letters}
    assert len(set(map(script_number, names))) == len(names)


def test_a_zero_width_space_is_a_space(tmp_path):
    own = sentences(200)
    lines = [*map("\u200b".join, own), "\u200b"]
    kept = expedition.simulate(lines=lines, out=tmp_path / "kept", interpreter="words", episodes=450)
    assert [piece.lstrip("\u200b") for piece in kept.segment(lines[0])] == own[0]
    removed = expedition.simulate(lines=lines, out=tmp_path / "removed", episodes=900, remove_spaces=True)
    assert [text for text in removed.concepts["text"] if "\u200b" in text] == ["\u200b"]  # the line with nothing else


@pytest.mark.parametrize(
    "word",
    [
        "hy\xadphen\xadated",
        "http://a.example/b-c?d=2#e",
        "www.example.net",
        "bo.b+x@mail.example.org",
        "9:05:30",
        "１２．５",
    ],
)
def test_what_is_one_word_by_convention(word, words_run):
    assert words_run.segment(f"we saw {word}, then left") == ["we", " saw", f" {word}", ",", " then", " left"]


def test_a_number_stays_whole_in_text_without_spaces(unspaced_run):
    assert "０００．５" in unspaced_run.segment("渔夫看见０００．５小船")


def test_segment_writes_exact_text_and_notes_glued_words(cli, words_run, tmp_path):
    (tmp_path / "text").write_text("a\\b می\u200cرو, ok\nthisisalongrunofletters\n")
    result = cli("segment", words_run.path, "text", "--separator", " ")
    assert result.out == "a \\ b می\u200cرو , ok\nthisisalongrunofletters\n"
    assert "--remove-spaces" in result.err
    assert (
        cli("segment", words_run.path, "text", "--separator", "|").out.replace("|", "")
        == (tmp_path / "text").read_text()
    )


def test_examples_past_the_limit_are_refused():
    file = io.StringIO("cut these words here\n" * 80_000)
    with pytest.raises(ExpeditionError, match="limit"):
        read_examples(file)


@pytest.mark.parametrize(
    "text", ["a" + "\u0301\u0323" * 3_000, "\u0f40" + "\u0f73" * 3_000, "\U0001f1eb\U0001f1f7" * 999]
)
def test_long_rows_of_marks_and_flags_join_back(text, words_run):
    pieces = words_run.segment(text)
    assert "".join(pieces) == text and all(len(piece) % 2 == 0 for piece in pieces if piece[0] > "\U00010000")


def placed(own, tags="BMES"):
    """Each character, with the tag of its place in its word."""
    return [
        pair
        for word in own
        for pair in zip(word, tags[3] if len(word) == 1 else tags[0] + tags[1] * (len(word) - 2) + tags[2], strict=True)
    ]


UNCERTAIN_FORMS = {
    "three columns of tags": lambda own: "".join(f"{word} NN B-NP O\n" for word in own),
    "a number first": lambda own: "".join(f"{k}\t{word}\tNN\n" for k, word in enumerate(own, 1)),
    "small tags": lambda own: " ".join(f"{word}/{['nn', 'vbd'][len(word) % 2]}" for word in own),
    "places in the last column": lambda own: "".join(f"{each}\tCN\t{tag}\n" for each, tag in placed(own)),
    "places within a line": lambda own: " ".join(f"{each}/{tag}" for each, tag in placed(own)),
    "other names for places": lambda own: "".join(f"{each}\t{tag}\n" for each, tag in placed(own, "BILU")),
    "lemmas and tags": lambda own: " ".join(f"{word}|{word}|noun" for word in own),
    "readings in brackets": lambda own: " ".join(f"{word}[yomi]" for word in own),
    "a byte-level space": lambda own: " Ġ".join(own),
    "a few marks of WordPiece": lambda own: " ".join([*own[:-1], f"##{own[-1]}"]),
    "marks in JSON": lambda own: json.dumps({"tokens": [f"{own[0]}@@", *own[1:]]}),
}


@pytest.mark.parametrize("form", UNCERTAIN_FORMS)
def test_any_other_form_is_read_rightly_or_refused(form, unspaced_run):
    own = sentences(60, seed=2)
    try:
        found = unspaced_run.evaluate(gold(map(UNCERTAIN_FORMS[form], own)))
    except ExpeditionError as error:
        assert "--split-by" in str(error)
    else:
        assert found["characters"] - found["lines"] == sum(len(word) for words in own for word in words)
        assert found["word_f1"] > 0.5


def test_the_advice_of_a_refusal_works(unspaced_run):
    lines = [" ".join(f"{word} noun" for word in own) for own in sentences(20)]
    with pytest.raises(ExpeditionError, match="--split-by spaces"):
        unspaced_run.evaluate(gold(lines))
    assert unspaced_run.evaluate(gold(lines), split_by="spaces")["lines"] == 20


@pytest.mark.parametrize("asked", [None, "▁"])
def test_sentencepieces_mark_is_a_space(asked):
    assert read_examples(gold(["▁sing er s ▁paint ▁soft ly"] * 9), asked)[:3] == [
        ["sing", "er", "s"],
        ["paint"],
        ["soft", "ly"],
    ]


@pytest.mark.parametrize(
    "row", ["{0}\tヨミ\tヨミ\t{0}\t名詞-普通名詞-一般\t\t\t0\n", "{0}\t名詞,一般,*,*,*,*,{0},ヨミ,ヨミ\n"]
)
def test_mecab_with_either_dictionary_and_a_leading_space(row):
    own = sentences(30)
    assert read_examples(gold("".join(map(row.format, ["\u3000", *words])) + "EOS" for words in own)) == own


def test_a_number_on_one_row_among_places():
    rows = [("1999", "S"), *placed(WORDS)]
    assert read_examples(gold(["".join(f"{each}\t{tag}\n" for each, tag in rows)] * 9))[0] == ["1999", *WORDS]


def test_a_run_on_a_few_chinese_lines_is_scored_on_others(tmp_path):
    draw = random.Random(0)
    lines = [[chr(0x4E00 + draw.randrange(300)) * 2 for _ in range(10)] for _ in range(110)]
    run = expedition.simulate(lines=map("".join, lines[:10]), interpreter="words", episodes=50, out=tmp_path)
    assert run.evaluate(gold(map(" ".join, lines[10:])))["characters"] >= 2_000
