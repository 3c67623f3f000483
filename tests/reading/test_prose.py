"""Documents as people have them give the lines of their clean text."""

import html
import itertools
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
from tests.helpers.saved_text import lines_of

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
    return f"{head}\n{body}"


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
BOOK = [
    "The Project Gutenberg eBook of The Harbour",
    LICENCE,
    "*** START OF THE PROJECT GUTENBERG EBOOK THE HARBOUR ***",
    *CLEAN,
    "*** END OF THE PROJECT GUTENBERG EBOOK THE HARBOUR ***",
    LICENCE,
    "Subscribe to hear about new eBooks.",
]
SCRIPT = "[Script Info]\n\n[Events]\nDialogue: 0,0:00:00.00,0:00:00.50,Sign,,0,0,0,,{\\p1}m 0 0 l 9 9{\\p0}\n"
# These need no option. A name's suffix, if it has one, is that of its file.
MESSY = {
    "wrapped": wrapped(66),
    "wrapped, with indents and no blank lines": wrapped(80, "\n", initial_indent="    "),
    "hyphenated": "\n\n".join("\n".join(typeset(text)) for text in CLEAN),
    "hyphenated within lines": "\n".join(" ".join(typeset(text)) for text in CLEAN),
    "a page": page("\n".join(f'<p class="x">{html.escape(text)}</p>' for text in CLEAN)),
    "a wrapped page": page("<p>" + wrapped(50, "</p>\n<p>").replace("fleet", "<b>fleet</b>") + "</p>"),
    "a deep page": page("<div>" * 5_000 + "".join(f"\n<p>{text}</p>" for text in CLEAN) + "</div>" * 5_000),
    "a fragment.HTM": "".join(f"<center>{text}</center>" for text in CLEAN).replace("ferry", "fer&shy;ry"),
    "a.md": "---\ntitle: Notes\n---\n\n" + wrapped(70).replace("fleet", "[*fleet*](https://example.org 'a')"),
    "a.srt": subtitles(","),
    "captions": "WEBVTT\n\nNOTE by the harbour\n\n" + subtitles("."),
    "a.ass": SCRIPT + "".join(f"Dialogue: 0,0:00:01.00,0:00:02.00,A,,0,0,0,,{{\\i1}}{text}\n" for text in CLEAN),
}
FOR_THE_OPTION = {
    "a book": "\n".join(BOOK),
    "menus": page(f"<nav><a href='/'>Front page</a></nav><p>{'<p>'.join(CLEAN)}<footer>Write to us</footer>"),
    "entities": "\n".join(CLEAN).replace("'", "&#39;"),
    "ligatures": "\n".join(CLEAN).replace("fi", "ﬁ").replace("fl", "ﬂ"),
    "two apostrophes": "\n".join(text.replace("'", "’" if k % 2 else "'") for k, text in enumerate(CLEAN)),
}
SENTENCES = " ".join(CLEAN).replace(". ", ".\n").split("\n")


def lines_read(source, **options):
    trial = expedition.Trial(source, order="sequential", **{"interpreter": "words"} | options)
    return ["".join(trial.step()) for _ in range(trial.summary()["corpus_lines"])]


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="text.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return saved


@pytest.mark.parametrize("form", MESSY)
def test_each_form_gives_the_sentences_of_the_clean_text(form, saved):
    assert lines_read(saved(MESSY[form], form)) == SENTENCES


@pytest.mark.parametrize("form", FOR_THE_OPTION)
def test_the_option_leaves_out_more(form, saved):
    assert lines_read(saved(FOR_THE_OPTION[form]), prose=True) == SENTENCES
    assert lines_read(saved(FOR_THE_OPTION[form])) != SENTENCES


@pytest.mark.parametrize("form", ["a wrapped page", "a.md", "a.ass"])
def test_the_papers_learner_gets_a_formats_paragraphs(form, saved):
    assert lines_read(saved(MESSY[form], form), interpreter="search") == CLEAN


@pytest.mark.parametrize(("form", "options"), [("wrapped", {"interpreter": "search"}), ("a page", {"prose": False})])
def test_lines_can_stay_as_they_are(form, options, saved):
    assert lines_read(saved(MESSY[form]), **options) == list(filter(None, MESSY[form].split("\n")))


@pytest.mark.parametrize(
    "lines",
    [
        ["Put <script> before the <b>body</b>.", "It stays."],
        ["Hello.", "*** START OF THE MINUTES ***", "We met.", "*** END OF THE MINUTES ***", "Goodbye."],
        ["00:00:01 --> 00:00:02", "A talk.", "00:00:03 --> 00:00:04", "Its end."],
        ["09:00 Ann: coffee", "09:30 Bo: tides", "10:00 Ann: nets", "11:00 Cy: ropes"],
    ],
)
def test_plain_text_that_only_looks_marked_loses_nothing(lines, saved):
    assert lines_read(saved("\n".join(lines)), prose=True) == lines


def test_no_cue_is_lost(saved):
    cues = "WEBVTT\n\n0:0:1.0 --> 0:0:2.5\nWhich year?\n\nb\n0:0:9.0 --> 0:0:9.5\n1984\n\n0:1:9.0 --> 0:1:9.5\n1984"
    assert lines_read(saved(cues)) == ["Which year?", "1984", "1984"]


def test_rolling_captions_come_once(saved):
    said = ["we left", "the harbour", "at dawn", "with the tide"]
    cues = (
        f"00:0{k}.000 --> 00:0{k + 1}.000\n{one}\n{two}\n\n" for k, (one, two) in enumerate(itertools.pairwise(said))
    )
    assert lines_read(saved("WEBVTT\n\n" + "".join(cues))) == [" ".join(said)]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.srt", "1\n00:00:01,000 --> 00:00:02,000\nOne.\n\n2\n00:00:03,000 -> 00:00:04,000\nTwo.\n", "line 5"),
        ("a.srt", "1\n00:00:01,000 --> soon\nOne.\n", "line 2"),
        ("a.ass", SCRIPT + "Dialogue: 0,0:00:05.00,0:0", "line 5"),
        ("a.xml", "<TEI><teiHeader>Library</teiHeader><text>One.</text></TEI>", "teitotxt"),
        ("a.cha", "@UTF8\n@Begin\n*CHI:\tmore .\n@End\n", "CHILDES"),
    ],
)
def test_what_cannot_be_read_is_refused(name, text, words, saved, cli):
    assert cli("run", saved(text, name)).refused(name, words, "--no-prose")
    assert cli("run", name, "--no-prose", "--episodes", 5).status == 0


def test_bare_text_gets_a_note(saved, cli):
    options = ("--interpreter", "phrases", "--episodes", 5)
    assert "punctuation" not in cli("run", saved("\n".join(CLEAN)), *options).err
    assert "hardly any punctuation" in cli("run", saved("\n".join(CLEAN).replace(".", "")), *options).err


VERSE = [
    f"{time.capitalize()} the {thing} {deed} us," for time in TIMES for thing, deed in zip(THINGS, DEEDS, strict=False)
]
LIST = [f"- the {thing} {deed} it {time}" for time in TIMES for thing, deed in zip(THINGS, DEEDS, strict=False)]


@pytest.mark.parametrize("lines", [VERSE, LIST, " ".join(CLEAN).replace(". ", ".\n").split("\n"), [*THINGS, *DEEDS]])
def test_verse_lists_and_a_sentence_a_line_stay(lines, saved):
    assert lines_read(saved("\n".join(lines))) == lines


@pytest.mark.parametrize("pattern", ["we thank the {} who {} us", "{} was {} by the harbour board"])
def test_lines_of_one_pattern_are_not_taken_for_wrapped_ones(pattern, saved):
    lines = [pattern.format(thing, deed) for thing in THINGS for deed in DEEDS]
    path = saved("\n".join(lines))
    assert lines_read(path) == lines


def test_the_option_has_a_repeat_read_once_and_counted_each_time(saved, cli):
    notice = "This work was paid for by the Friends of the Harbour."
    path = saved("\n".join(f"{text} {notice}" for text in CLEAN))
    assert lines_read(path).count(notice) == 60
    assert lines_read(path, prose=True).count(notice) == 1
    assert "passes over 59 repeat(s)" in cli("run", path, "--prose", "--episodes", 5, "--out", "run").err
    assert expedition.load("run").concordance("Friends")["row"].tolist() == list(range(1, 61))


def test_a_count_runs_across_the_episodes_of_a_paragraph(saved):
    text = " ".join(CLEAN)
    trial = expedition.Trial(saved(text), interpreter="words").advance(1)
    assert trial.concordance("at last. The").attrs["total"] == text.count("at last. The")


def test_where_a_file_is_parted_into_batches_loses_nothing(saved, monkeypatch):
    monkeypatch.setattr("expedition.reading.prose.mending.BATCH", 3_000)
    assert lines_read(saved(MESSY["wrapped"])) == SENTENCES


def test_a_tables_cells_are_documents(tmp_path):
    pd.DataFrame({"body": [textwrap.fill(text, 60, break_on_hyphens=False) for text in CLEAN]}).to_csv(
        tmp_path / "t.csv"
    )
    assert lines_read(tmp_path / "t.csv", column="body") == SENTENCES


@pytest.mark.parametrize("form", ["wrapped", "a wrapped page", "a page", "a.md", "a.srt", "captions"])
def test_origins_are_the_users_own_lines(form, saved, tmp_path):
    text = MESSY[form]
    run = expedition.simulate(saved(text, form), interpreter="words", episodes="all", out=tmp_path / "run")
    rows = [row for row, line in enumerate(text.split("\n"), 1) for _ in re.findall("surveyed", line)]
    assert run.concordance("surveyed")["row"].tolist() == rows


def test_resume_and_evaluate_read_as_the_run_did(saved, tmp_path):
    path = saved(MESSY["hyphenated"])
    options = {"interpreter": "words"}
    whole = expedition.simulate(path, episodes=300, out=tmp_path / "whole", **options)
    assert whole.evaluate(path) == whole.evaluate(saved("\n".join(CLEAN), "clean.txt"))
    half = expedition.simulate(path, episodes=120, out=tmp_path / "half", **options)
    path.unlink()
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
    program = (
        "import sys, expedition; expedition.Trial(lines=['ﬁne']); print({'ftfy', 'selectolax'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=TIMEOUT) == "set()\n"


@pytest.mark.parametrize("forms", [("iki", "İki"), ("l'eau", "l’eau"), ("field", "ﬁeld")])
def test_folding_joins_spellings_in_any_run(forms, cli):
    Path("t.txt").write_text("".join(f"{forms[k % 2]} and {k} more\n" for k in range(40)), "utf-8")
    cli("run", "t.txt", "--interpreter", "words", "--episodes", "all", "--out", "run")
    run = expedition.load("run")
    assert [len(run.concordance(form)) for form in forms] == [40, 40]
    assert [run.concept(form, fold=True)["count"] for form in forms] == [40, 40]


def test_bare_sentences_of_about_one_length_stay_apart():
    draw = random.Random(0)
    words = ["the", "a", "big", "dog", "sees", "quietly", "farmer", "chases", "small", "cat"]
    lines = [" ".join(draw.choices(words, k=draw.randint(5, 8))) for _ in range(300)]
    assert expedition.simulate(lines=lines, interpreter="words", episodes="all", out="run").episodes == 300


def test_a_line_that_is_longer_than_a_batch_loses_nothing(tmp_path):
    text = "cafe\u0301 au lait " * 200_000
    (tmp_path / "a.txt").write_text(text, "utf-8")
    assert " ".join(lines_of(tmp_path / "a.txt", prose=True)).split() == ["café", "au", "lait"] * 200_000
