"""A run knows its text: where each line came from, the places of a word, and its true neighbours."""

import gzip
import itertools
import random
import re
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from tests.helpers.common import ROOT


def folded(word):
    return word.lower().replace("’", "'")


def counted(table):
    return {folded(each["text"]): each["count"] for each in table if not each["boundary"]}


def plain_places(documents, wanted):
    """The row of each place, and the token after it. A document is a list of lines of tokens."""
    size = len(wanted)
    return [
        (row, tokens[start + size] if start + size < len(tokens) else None)
        for row, lines in documents.items()
        for tokens in lines
        for start, token in enumerate(tokens)
        if token == wanted[0] and tokens[start : start + size] == wanted
    ]


def assert_as_plain(run, documents, wanted, text):
    places = plain_places(documents, wanted)
    found = run.concordance(text)
    assert found["row"].tolist() == [row for row, _ in places] and found.attrs["total"] == len(places) > 0, text
    assert counted(run.counted.company(text)["followed_by"]) == Counter(after for _, after in places if after), text


def test_speeches_give_a_plain_count(data, tmp_path):
    table = pd.read_csv(data / "dated" / "sotu.csv.xz")
    run = expedition.simulate(data / "dated" / "sotu.csv.xz", episodes="all", interpreter="phrases", out=tmp_path / "r")
    documents = {row + 2: [list(map(folded, re.findall(r"[^\W_]+|\S", text)))] for row, text in table["text"].items()}
    draw = random.Random(0)
    drawn = 0
    while drawn < 15:
        [tokens] = draw.choice(list(documents.values()))
        start = draw.randrange(len(tokens) - 3)
        wanted = tokens[start : start + 1 + drawn % 3]
        if all(map(str.isalpha, wanted)) and (len(wanted) > 1 or len(wanted[0]) > 4):
            assert_as_plain(run, documents, wanted, " ".join(wanted))
            drawn += 1
    assert counted(run.concept(" public")["followed_by"])["debt"] == len(plain_places(documents, ["public", "debt"]))


def test_characters_give_a_plain_count(data, tmp_path):
    table = pd.read_csv(data / "dated" / "zh-reports.csv.xz")
    run = expedition.simulate(data / "dated" / "zh-reports.csv.xz", episodes="all", out=tmp_path / "run")
    token = re.compile(r"[^\W_\u3005\u3007\u3041-\u30ff\u3400-\u9fff]+|\S")
    documents = {
        row + 2: [list(map(folded, token.findall(line))) for line in text.splitlines()]
        for row, text in table["text"].items()
    }
    words = sorted(set(re.findall("[\u4e00-\u9fff]{2}", table["text"][30])))
    for k, word in enumerate(random.Random(0).sample(words, 8)):
        assert_as_plain(run, documents, list(word[: 1 + k % 2]), word[: 1 + k % 2])


def test_activities_give_a_plain_count(data, tmp_path):
    log = pd.read_csv(data / "process" / "sepsis.csv.xz", keep_default_na=False)
    options = {"events": True, "case": "case", "column": "activity", "episodes": "all"}
    run = expedition.simulate(data / "process" / "sepsis.csv.xz", out=tmp_path / "run", **options)
    following = log.groupby("case")["activity"].shift(-1)
    for activity, own in log.groupby("activity"):
        assert sorted(run.concordance(activity)["row"]) == (own.index + 2).tolist()
        found = {each["text"]: each["count"] for each in run.concept(activity)["followed_by"]}
        assert found == following[own.index].fillna("(end of case)").value_counts().to_dict()
    assert run.concept("ER Triage")["followed_by"][0]["share"] == pytest.approx(0.86, abs=0.005)


def test_every_form_is_found_once_and_not_inside_a_word(cli):
    lines = ["War and the war debt.", "", "A warm award, post-war.", "The public  debt, the Public Debt", "war"]
    Path("text.txt").write_text("\n".join(lines))
    cli("run", "text.txt", "--interpreter", "words", "--episodes", 300, "--out", "run")
    Path("text.txt").unlink()
    found = cli("concordance", "run", "war", "--json").json
    assert [(row["match"], row["row"]) for row in found] == [("War", 1), ("war", 1), ("war", 3), ("war", 5)]
    assert found[1] == {"left": "War and the ", "match": "war", "right": " debt.", "file": "text.txt", "row": 1}
    assert len(cli("concordance", "run", "public debt", "--json").json) == 2
    assert len(cli("concordance", "run", "debt", "--before", "war", "--json").json) == 1
    assert len(cli("concordance", "run", "the", "--after", "public", "--json").json) == 2
    assert "2 of 4 place(s)" in cli("concordance", "run", "war", "--top", 2).out
    assert cli("concordance", "run", "war", "--out", "w.csv").status == 0 and len(pd.read_csv("w.csv")) == 4
    assert cli("concordance", "run", " ").refused("blank")
    shown = cli("show", "run", "war").out
    assert "Counted: 4 place(s)" in shown and "times" not in shown


def test_origins_hold_through_cuts_packing_switches_and_resuming(tmp_path):
    draw = random.Random(0)
    numbers = itertools.count()

    def lines():
        return [" ".join(f"w{next(numbers)}x" for _ in range(draw.choice([0, 0, 3, 400]))) for _ in range(30)]

    texts = {"a.txt": lines(), "b.txt.gz": lines(), "c.txt": lines(), "d.csv": lines()}
    Path("a.txt").write_bytes("\r\n".join(texts["a.txt"]).encode())
    Path("b.txt.gz").write_bytes(gzip.compress("\n".join(texts["b.txt.gz"]).encode()))
    with zipfile.ZipFile("packed.zip", "w") as packed:
        packed.writestr("c.txt", "\n".join(texts["c.txt"]))
    pd.DataFrame({"id": range(30), "text": [text.replace(" ", "\n", 1) for text in texts["d.csv"]]}).to_csv("d.csv")
    run = expedition.simulate(["a.txt", "b.txt.gz", "packed.zip"], episodes=20, order="sequential", out="run")
    run = expedition.resume(expedition.resume(run, episodes="all"), corpus="d.csv", episodes="all")
    for name, own in texts.items():
        for row, line in enumerate(own, 2 if name == "d.csv" else 1):
            for word in line.split()[::133]:
                [(file, found)] = run.concordance(word)[["file", "row"]].to_numpy()
                assert file.endswith(name) and found == row
    sequence = run.sequence("x", origins=True).loc[lambda table: table["file"].str.endswith("a.txt")]
    lengths = pd.Series(list(map(len, texts["a.txt"])), range(1, 31))
    assert set(lengths.index[lengths > 1000]) <= set(sequence["row"]) <= set(lengths.index[lengths > 0])
    run.extract("x.csv", concept="x", origins=True)
    assert pd.read_csv("x.csv")["row"].tolist() == run.sequence("x", origins=True)["row"].tolist()


def test_a_summary_says_how_much_was_seen(cli, corpus):
    assert "--episodes all" in cli("run", corpus, "--episodes", 200, "--out", "few").out
    assert expedition.load("few").summary()["share_seen"] == pytest.approx(0.095, abs=0.005)
    places = len(re.findall(r"(?i)(?<![^\W_])the(?![^\W_])", corpus.read_text("utf-8")))
    assert expedition.load("few").concordance("the").attrs["total"] == places
    whole = cli("run", corpus, "--episodes", "all", "--json").json
    assert (whole["episodes"], whole["corpus_lines"], whole["share_seen"]) == (2000, 2000, 1)
    assert "began again in episode 2,001" in cli("run", corpus, "--episodes", 4500, "--order", "sequential").err
    assert cli("run", corpus, "--episodes", "all", "--order", "random").refused("--order random")
    assert cli("resume", "few", "--episodes", "all").refused("at random")


def test_an_earlier_release_and_a_tracked_run_count_their_text(cli, corpus):
    old = shutil.copytree(ROOT / "tests" / "fixtures" / "phrases-format-5", "old")
    [copy] = Path(old).glob("corpus-*.txt")
    word = Counter(copy.read_text("utf-8").split()).most_common(1)[0][0]
    result = cli("concordance", "old", word, "--json")
    assert len(result.json) == copy.read_text("utf-8").lower().split().count(word.lower())
    assert all("".join(list(row.values())[:3]) in copy.read_text("utf-8") for row in result.json)
    cli("run", corpus, "--episodes", "all", "--track", "e", "--out", "tracked")
    result = cli("concordance", "tracked", "the", "--json")
    assert len(result.json) == len(re.findall(r"(?i)(?<![^\W_])the(?![^\W_])", corpus.read_text("utf-8")))


@pytest.fixture
def changing_text():
    draw = random.Random(1)
    verbs = ["paint", "move", "sell"]
    return [
        f"{draw.choice(verbs)} the {draw.choice(['cart' if n < 1500 else 'lorry', 'gate', 'barn'])} today"
        for n in range(3000)
    ]


@pytest.mark.parametrize("episodes", ["all", 25_000])
def test_a_restart_is_no_change_and_a_new_word_is_one(episodes, changing_text, tmp_path):
    options = {"interpreter": "words", "order": "sequential", "episodes": episodes}
    run = expedition.simulate(lines=changing_text, out=tmp_path / "run", **options)
    rows = expedition.changes(run)
    assert set(rows["item"]) == {" cart", " lorry"} and rows["episode"].between(1480, 1530).all()
    causes = expedition.changes(run, churn=True)["cause"].dropna()
    assert causes.str.contains("began again").any() == (episodes != "all")


def test_a_word_is_named_in_one_way(cli, changing_text):
    lines = [*changing_text, *["the end"] * 5]
    expedition.simulate(lines=lines, interpreter="words", episodes="all", out="run")
    result = cli("changes", "run", "--concept", "the", "--json")
    assert {row["item"] for row in result.json} == {" cart", " lorry"} and "Took the forms" in result.err
    assert cli("extract", "run", "--concept", "the", "--out", "all.csv", "--json").json["observations"] == 3005
    assert cli("extract", "run", "--concept", "the", "--no-fold", "--out", "1.csv", "--json").json["observations"] == 5
    assert len(expedition.rates("run", "the")) == 3000
    assert len(expedition.rates("run", "the", fold=False)) == 5
    assert cli("forecast", "run", "--prompt", "paint").refused("its corpus", "--concepts run")


WORDS = ["cat", "Cat", "CAT", "cats", "U.S.", "o'Clock", "scatter", "é", "É", "x1", "-", "*"]


@given(st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=8), min_size=1, max_size=8), st.data())
def test_a_search_gives_a_plain_count(lines, data):
    text = "\n".join(map(" ".join, lines))
    wanted = data.draw(st.sampled_from(["cat", "cat*", "*at*", "u.s.", "O'CLOCK", "é", "cat cats", "cat* u.s."]))
    pattern = re.escape(wanted).replace(r"\*", r"[^\W_]*")
    end = r"(?![^\W_])" * (not wanted.endswith("."))
    trial = expedition.Trial(lines=text).advance(1)
    assert trial.concordance(wanted).attrs["total"] == len(re.findall(rf"(?i)(?<![^\W_])(?={pattern}{end})", text))


def test_a_share_is_of_all_the_places():
    trial = expedition.Trial(lines=["we left", "we left", "we left", "left again"], interpreter="words").advance(30)
    shares = {each["text"]: each["share"] for each in trial.concept("left", fold=True)["followed_by"]}
    assert shares == {"(end of line)": 0.75, "again": 0.25}


def test_a_phrase_of_the_last_lines_is_learned_and_the_trial_is_none_the_wiser(prose):
    late = [f"Then {name} saw a copper kettle, {name} left." for name in ("Al", "Bo", "Cy", "Di", "Ed", "Flo")]
    options = {"lines": [*prose[:1001], *late], "interpreter": "phrases", "order": "sequential", "prose": False}
    trial = expedition.Trial(**options).advance(1001 + len(late))
    assert trial.phrases()["text"].str.contains("copper kettle").any()
    assert any("copper kettle" in piece for piece in trial.segment("a copper kettle"))
    assert trial.advance(50).concepts.equals(expedition.Trial(**options).advance(trial.episodes).concepts)
