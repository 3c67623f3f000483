"""`--prose`: documents as people have them give the lines of their clean text."""

import html
import random
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from tests.helpers.common import TIMEOUT, assert_same_tables

THINGS = [
    "harbour office",
    "fishing fleet",
    "well-known pilot",
    "northern lighthouse",
    "ferry's timetable",
    "final flag",
]
DEEDS = ["questioned", "supported", "remembered", "replaced", "surveyed", "financed", "described", "considered"]
TIMES = ["before winter", "during the festival", "after the storm", "in the morning", "without permission", "at last"]


def paragraphs(count=60):
    draw = random.Random(0)
    sentences = [
        f"The {one} {deed} the {other} {time}."
        for one in THINGS
        for other in THINGS
        for deed in DEEDS
        for time in TIMES
    ]
    drawn = draw.sample(sentences, 5 * count)
    return [" ".join(drawn[start::count]) for start in range(count)]


CLEAN = paragraphs()


def wrapped(width, between="\n\n", **options):
    return between.join(textwrap.fill(text, width, break_on_hyphens=False, **options) for text in CLEAN)


def typeset(text, width=44):
    """A word that does not fit is split after its fourth letter, or at its own hyphen."""
    lines = [""]
    for word in text.split():
        if len(lines[-1]) + len(word) >= width:
            cut = 5 if word == "well-known" else 4 * (len(word) > 8 and word.isalpha())
            lines[-1] += f" {word[:cut].rstrip('-')}-" if cut else ""
            lines.append("")
            word = word[cut:]
        lines[-1] += f" {word}"
    return [line.strip() for line in lines]


def page(body):
    head = "<!doctype html><title>Notes</title><style>p { color: red }</style><script>if (a < b) go()</script>"
    return f"{head}\n<nav><ul><li><a href='/'>Front page</a></ul></nav>\n{body}\n<footer>Write to us</footer>"


def subtitles(mark):
    lines = [line for text in CLEAN for line in [*textwrap.wrap(text, 40, break_on_hyphens=False), None]]
    seconds = [k + 9 * lines[:k].count(None) for k in range(len(lines))]
    clocks = [[f"00:{s // 60:02}:{s % 60:02}{mark}{ms}" for ms in ("000", "900")] for s in seconds]
    return "".join(
        f"{k}\n{a} --> {b}\n<i>{line}</i>\n\n"
        for k, ((a, b), line) in enumerate(zip(clocks, lines, strict=True), 1)
        if line
    )


LICENCE = "\n".join(f"Clause {k} lets anyone copy this edition, and lets nobody sell it." for k in range(9))
MESSY = {
    "wrapped": (wrapped(66), "is wrapped"),
    "wrapped, with indents and no blank lines": (wrapped(80, "\n", initial_indent="    "), "is wrapped"),
    "hyphenated": ("\n\n".join("\n".join(typeset(text)) for text in CLEAN), "is wrapped"),
    "hyphenated within lines": ("\n".join(" ".join(typeset(text)) for text in CLEAN), "a hyphen splits"),
    "a page": (page("\n".join(f'<p class="x">{html.escape(text)}</p>' for text in CLEAN)), "HTML"),
    "a wrapped page": (page("<p>" + wrapped(50, "</p>\n<p>").replace("fleet", "<b>fleet</b>") + "</p>"), "HTML"),
    "a deep page": (page("<div>" * 5_000 + "".join(f"\n<p>{text}</p>" for text in CLEAN) + "</div>" * 5_000), "HTML"),
    "a book": (
        f"{LICENCE}\n*** START OF THE BOOK ***\n{chr(10).join(CLEAN)}\n*** END OF THE BOOK ***\n{LICENCE}",
        "licence",
    ),
    "entities": ("\n".join(CLEAN).replace("'", "&#39;"), "entities"),
    "ligatures": ("\n".join(CLEAN).replace("fi", "ﬁ").replace("fl", "ﬂ"), "ligatures"),
    "two apostrophes": (
        "\n".join(text.replace("'", "’" if k % 2 else "'") for k, text in enumerate(CLEAN)),
        "apostrophe",
    ),
    "a chat": (
        "\n".join(f"[1/2/24, 9:{k:02}:00] Speaker {'AB'[k % 2]}: {text}" for k, text in enumerate(CLEAN)),
        "chat",
    ),
    "srt": (subtitles(","), "subtitles"),
    "vtt": ("WEBVTT\n\n" + subtitles("."), "subtitles"),
}


def lines_read(source, **options):
    trial = expedition.Trial(source, characters_only=True, order="sequential", prose=True, **options)
    return ["".join(trial.step()) for _ in range(trial.summary()["corpus_lines"])]


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="text.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return saved


@pytest.mark.parametrize("form", MESSY)
def test_each_form_gives_the_clean_text(form, saved):
    found = lines_read(saved(MESSY[form][0]))
    assert " ".join(found) == " ".join(CLEAN)
    assert found == CLEAN or form in ("srt", "vtt")  # Speech is parted at each sentence that ends a subtitle.


@pytest.mark.parametrize("form", MESSY)
def test_without_the_option_one_note_names_the_cause(form, saved, cli):
    text, cause = MESSY[form]
    said = cli("run", saved(text), "--interpreter", "words", "--episodes", 5).err
    assert said.count("--prose") == 1 and cause in said


def test_clean_text_gets_no_such_note_and_bare_text_gets_its_own(saved, cli):
    options = ("--interpreter", "phrases", "--episodes", 5)
    said = cli("run", saved("\n".join(CLEAN)), *options).err
    assert "--prose" not in said and "punctuation" not in said
    assert "hardly any punctuation" in cli("run", saved("\n".join(CLEAN).replace(".", "")), *options).err


VERSE = [
    f"{time.capitalize()} the {thing} {deed} us," for time in TIMES for thing, deed in zip(THINGS, DEEDS, strict=False)
]
LIST = [f"- the {thing} {deed} it {time}" for time in TIMES for thing, deed in zip(THINGS, DEEDS, strict=False)]


@pytest.mark.parametrize("lines", [VERSE, LIST, " ".join(CLEAN).replace(". ", ".\n").split("\n"), [*THINGS, *DEEDS]])
def test_verse_lists_and_a_sentence_a_line_stay(lines, saved):
    assert lines_read(saved("\n".join(lines))) == lines


@pytest.mark.parametrize("pattern", ["we thank the {} who {} us", "{} was {} by the harbour board"])
def test_lines_of_one_pattern_are_not_taken_for_wrapped_ones(pattern, saved, cli):
    lines = [pattern.format(thing, deed) for thing in THINGS for deed in DEEDS]
    path = saved("\n".join(lines))
    assert lines_read(path) == lines
    assert "--prose" not in cli("run", path, "--interpreter", "words", "--episodes", 5).err


def test_what_is_repeated_counts_once_and_the_note_says_so(saved, cli):
    notice = "This work was paid for by the Friends of the Harbour."
    path = saved("\n".join(f"{text} {notice}" for text in CLEAN))
    assert lines_read(path) == [f"{CLEAN[0]} {notice}", *CLEAN[1:]]
    assert "dropped 59 repeat(s)" in cli("run", path, "--prose", "--episodes", 5).err


def test_a_long_paragraph_is_cut_after_a_sentence(saved):
    found = lines_read(saved(" ".join(CLEAN)))
    assert " ".join(found) == " ".join(CLEAN) and all(line.endswith(".") and len(line) <= 1_000 for line in found)


def test_a_tables_cells_are_documents(tmp_path):
    pd.DataFrame({"body": [textwrap.fill(text, 60, break_on_hyphens=False) for text in CLEAN]}).to_csv(
        tmp_path / "t.csv"
    )
    assert lines_read(tmp_path / "t.csv", column="body") == CLEAN


@pytest.mark.parametrize("form", ["wrapped", "a wrapped page", "a book", "srt"])
def test_origins_are_the_users_own_lines(form, saved, tmp_path):
    text = MESSY[form][0]
    run = expedition.simulate(saved(text), prose=True, interpreter="words", episodes="all", out=tmp_path / "run")
    rows = [row for row, line in enumerate(text.split("\n"), 1) for _ in re.findall("surveyed", line)]
    assert run.concordance("surveyed")["row"].tolist() == rows


def test_resume_and_evaluate_follow_the_option(saved, tmp_path, monkeypatch):
    path = saved(MESSY["hyphenated"][0])
    options = {"prose": True, "interpreter": "words"}
    whole = expedition.simulate(path, episodes=300, out=tmp_path / "whole", **options)
    assert whole.evaluate(path) == whole.evaluate(saved("\n".join(CLEAN), "clean.txt"))
    half = expedition.simulate(path, episodes=120, out=tmp_path / "half", **options)
    monkeypatch.setattr("expedition.reading.prose.cleaning.respelled", str.upper)  # as if a library had changed
    assert_same_tables(expedition.resume(half, episodes=300).path, whole.path)


@given(
    st.lists(
        st.lists(st.sampled_from([*DEEDS, "a", "the", "It", "end.", "(so)", "海", "1."]), max_size=14),
        min_size=1,
        max_size=20,
    )
)
def test_no_word_is_lost_or_moved(lines):
    lines = [" ".join([f"n{k}", *words]) for k, words in enumerate(lines)]
    assert " ".join(lines_read(None, lines=lines)).split() == " ".join(lines).split()


def test_its_libraries_load_only_when_asked():
    program = "import sys, expedition; expedition.Trial(lines=['ﬁne']); print({'ftfy', 'pysubs2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=TIMEOUT) == "set()\n"


@pytest.mark.parametrize("forms", [("iki", "İki"), ("l'eau", "l’eau"), ("field", "ﬁeld")])
def test_folding_joins_spellings_in_any_run(forms, cli):
    Path("t.txt").write_text("".join(f"{forms[k % 2]} and {k} more\n" for k in range(40)), "utf-8")
    cli("run", "t.txt", "--interpreter", "words", "--episodes", "all", "--out", "run")
    run = expedition.load("run")
    assert [len(run.concordance(form)) for form in forms] == [40, 40]
    assert [run.concept(form, fold=True)["count"] for form in forms] == [40, 40]
