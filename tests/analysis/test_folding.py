"""One word, one node."""

import json
from collections import Counter

import matplotlib.pyplot as plt
import pytest

import expedition

FORMS = {"the", " the", "The", " The"}


def test_a_listing_opens_with_words_and_has_each_once(cli, guided_run):
    names = [line.split()[1] for line in cli("concepts", guided_run.path, "--top", 40).out.splitlines()[1:41]]
    assert names[0] == "the" and all(map(str.isalpha, names)) and len(set(names)) == 40
    assert "␣the" in cli("concepts", guided_run.path, "--no-fold").out
    assert "␣The" in cli("show", guided_run.path, "the").out


def test_json_and_graphs_are_raw_unless_asked(cli, guided_run):
    raw, words = (cli("concepts", guided_run.path, "--json", *more).json for more in ([], ["--fold"]))
    assert [each["text"] for each in raw] == guided_run.concepts["text"].tolist()
    [the] = [each for each in words if each["text"] in FORMS]
    for name in ("count", "recent"):
        assert the[name] == sum(each[name] for each in raw if each["text"] in FORMS)
        assert sum(each[name] for each in words) == sum(each[name] for each in raw)
    sizes = [cli("graph", guided_run.path, "--out", f"{len(more)}.json", "--json", *more) for more in ([], ["--fold"])]
    assert [json.loads(each.out)["nodes"] for each in sizes] == [len(raw), len(words)]


def test_edges_are_merged_by_use(guided_run):
    raw, words, uses = guided_run.graph(), guided_run.graph(fold=True), guided_run.concepts["recent"]
    forms, times = [id_ for id_, text in raw.nodes("text") if text in FORMS], Counter()
    for source, target, probability in raw.out_edges(forms, "probability"):
        times[raw.nodes[target]["text"].strip().lower()] += probability * uses[source]
    [the] = set(forms) & set(words)
    merged = {words.nodes[target]["text"]: edge["probability"] for target, edge in words[the].items()}
    for word in ("value", "first", "same"):
        assert merged[word] == pytest.approx(times[word] / uses[forms].sum())


def test_the_picture_shows_words(guided_run):
    folded, raw = ({text.get_text() for text in expedition.plot.graph(guided_run, fold=f).texts} for f in (None, False))
    plt.close("all")
    assert not any("␣" in label for label in folded) and any("␣" in label for label in raw)
