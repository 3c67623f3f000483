"""Exported tokenizers, in the real library; and text that is already in memory."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tokenizers import Tokenizer

import expedition
from expedition import ExpeditionError
from tests.helpers.common import AWKWARD, assert_same_tables
from tests.helpers.texts import invented_text

LOOKALIKES = [
    "<unk>",
    "<0x41>",
    "<0x4a>",
    "<0x+4>",
    "<0xFF>",
    "<0xE4>",
    "<s>",
    "▁",
    "  ",
    "\t",
    "\n",
    "e\u0301",
    " the",
]


def loaded(run, path, top=None):
    tokenizer = Tokenizer.from_file(run.export(path, top=top, force=True)["out"])
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer  # The step came with version 1.


def pieces_in(path):
    return [piece for piece, _ in json.loads(path.read_text("utf-8"))["model"]["vocab"]]


@pytest.fixture(scope="module")
def tokenizers(guided_run, awkward_run, tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("export"), {"interpreter": "shortest", "min_count": 1}
    lookalike = expedition.simulate(lines=LOOKALIKES, out=folder / "run", episodes=3000, **options)
    assert {"<unk>", "<0x41>", "<0x4a>"} <= set(lookalike.concepts["text"])
    return [loaded(run, folder / "t.json", top) for run in (guided_run, awkward_run, lookalike) for top in (None, 290)]


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*LOOKALIKES, *AWKWARD]) | st.text(max_size=6)).map("".join))
def test_any_text_comes_back_exactly(tokenizers, text):
    for tokenizer in tokenizers:
        ids = list(tokenizer.encode(text).ids)
        assert tokenizer.decode(ids) == text and 0 not in ids


def test_it_mostly_splits_as_segment_does_and_top_is_a_limit(guided_run, prose, cli, tmp_path):
    tokenizer, pieces = loaded(guided_run, "all.json"), pieces_in(tmp_path / "all.json")
    same = [[pieces[id_] for id_ in tokenizer.encode(line).ids] == guided_run.segment(line) for line in prose[:200]]
    assert np.mean(same) > 0.7
    size = cli("export", guided_run.path, "--top", 1000, "--out", "top.json", "--json").json["pieces"]
    assert 990 < size == len(set(pieces_in(tmp_path / "top.json"))) <= 1000
    assert cli("export", guided_run.path, "--top", 100, "--out", "tiny.json").refused("top", "or more")


def test_a_later_export_keeps_every_id(corpus, tmp_path):
    run = expedition.simulate(corpus, out=tmp_path / "run", episodes=500, interpreter="guided")
    run.export(tmp_path / "early.json")
    expedition.resume(run, episodes=3000, lines=invented_text(1)).export(tmp_path / "late.json")
    early, late = pieces_in(tmp_path / "early.json"), pieces_in(tmp_path / "late.json")
    assert late[: len(early)] == early and len(set(late)) == len(late) > len(early)


@pytest.mark.parametrize("kind", [list, iter, np.array, pd.Series, pl.Series, pa.array, "\r\n".join])
def test_lines_in_memory_are_read_as_a_file_is(kind, tmp_path):
    lines = ["one line ", "", "cafe\u0301\nand more", "NA"]
    (tmp_path / "a.txt").write_text("\n".join(lines), "utf-8")
    expedition.simulate(tmp_path / "a.txt", out=tmp_path / "file", episodes=60)
    expedition.resume(expedition.simulate(lines=kind(lines), out=tmp_path / "memory", episodes=20), episodes=60)
    assert_same_tables(tmp_path / "file", tmp_path / "memory")


@pytest.mark.slow
def test_what_is_not_lines_is_refused_or_noted(tmp_path, caplog):
    for given_, words in [
        ({"corpus": ["The first sentence.", "And the second."]}, "lines="),
        ({"corpus": pd.Series(["一句话"])}, "lines="),
        ({"lines": pd.DataFrame({"text": ["a"]})}, "one column"),
        ({"lines": ["a", 7]}, "at 1 is int"),
        ({"lines": []}, "empty"),
        ({"lines": ["a"], "corpus": "a.txt"}, "leave out corpus"),
    ]:
        with pytest.raises(ExpeditionError, match=words):
            expedition.simulate(out=tmp_path, **given_)
    run = expedition.simulate(lines=pd.Series(["a", None, np.nan]), out=tmp_path, episodes=5)
    assert run.concepts["text"].tolist() == ["a"] and "2 missing value(s)" in caplog.text


def test_transformers_pads_a_batch_and_ids_stay_as_the_run_goes_on(cli, corpus):
    from transformers import AutoTokenizer

    def exported(name):
        assert cli("export", "run", "--out", name, "--special", "<|user|>").status == 0
        return AutoTokenizer.from_pretrained(name, local_files_only=True)

    cli("run", corpus, "--interpreter", "guided", "--episodes", 500, "--out", "run")
    first, texts = exported("first"), ["the  value . isn't <0x41> <unk> 日本\n", " a"]
    batch = first(texts, padding=True)
    assert len(set(map(len, batch["input_ids"]))) == 1 and batch["attention_mask"][1][-1] == 0
    assert first.batch_decode(batch["input_ids"], skip_special_tokens=True) == texts
    assert [first.pad_token_id, first.bos_token_id, first.eos_token_id, *first.encode("<|user|>")] == [0, 1, 2, 3]
    cli("resume", "run", "--episodes", 1500)
    assert first.get_vocab().items() < exported("later").get_vocab().items()
    assert cli("export", "run", "--out", "later").refused("--force")
    assert cli("export", "run", "--out", "t.json", "--special", "<|user|>").refused("folder")


def test_special_tokens_can_be_split_though_the_corpus_lacks_their_signs(tmp_path):
    from transformers import AutoTokenizer

    expedition.simulate(lines=["the end"], out=tmp_path / "run", episodes=50).export(tmp_path / "t", special=["[X]"])
    tokenizer, text = AutoTokenizer.from_pretrained(tmp_path / "t", local_files_only=True), "the <|end|> [X]"
    ids = tokenizer.encode(text, split_special_tokens=True)
    assert not set(ids) & set(tokenizer.all_special_ids) and tokenizer.decode(ids) == text
