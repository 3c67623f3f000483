"""The forecaster, against its plain version, an arithmetic coder, and itself when stopped and loaded."""

import bisect
import copy
import datetime
import itertools
import json
import math
import pickle
import random
import zipfile
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError, Forecaster
from expedition.forecasting.constants import CONTEXTS, PERIOD
from expedition.forecasting.engine import Spelling
from expedition.forecasting.memory import CONTEXT
from expedition.reading.find.archives import zstd
from tests.helpers.cases import events
from tests.helpers.common import ROOT
from tests.reference import forecaster as plain


def fed(rows, **options):
    model = Forecaster(**options)
    model.update_many([row["item"] for row in rows], [row["case"] for row in rows])
    return model


@pytest.mark.slow
@pytest.mark.parametrize("cases", [1, 40])
def test_events_are_forecast_as_by_the_plain_version(cases):
    rows, reference = events(1, 1500, cases=cases), plain.Forecaster()
    probabilities, guesses = zip(*(reference.update(**row) for row in rows), strict=True)
    table = expedition.forecast(rows, case="case")
    np.testing.assert_allclose(table["probability"], probabilities, rtol=1e-4)
    assert table["guess"].tolist() == list(guesses)


def test_text_is_forecast_as_by_the_plain_version(prose):
    table, reference, spelling, expected = expedition.forecast(lines=prose[:40]), plain.Forecaster(True), Spelling(), []
    for character in table["item"]:
        new = character not in reference.serials
        expected.append(reference.update(character)[0] * (spelling.probability(character) if new else 1))
        if new:
            spelling.add(character)
    assert "".join(table["item"]) == "".join(line + "\n" for line in prose[:40])
    np.testing.assert_allclose(table["probability"], expected, rtol=1e-4)


def test_one_at_a_time_gives_the_tables_rows():
    rows, model = events(2, 600), Forecaster()
    for row, found in zip(rows, expedition.forecast(rows, case="case").itertuples(), strict=True):
        predicted, new = model.predict(row["case"]), model.probability("never seen", row["case"])
        assert model.probability(**row) == predicted.get(row["item"], new) == found.probability
        assert (
            next(iter(predicted), None) == found.guess and new > 0 and 0.99 < sum(predicted.values()) + new < 1 + 1e-12
        )
        model.explain(case=row["case"]), model.continuation(2, row["case"])  # Asking changes nothing.
        model.update(**row)


@settings(max_examples=20)
@given(st.integers(0, 99), st.integers(1, 399))
def test_no_forecast_uses_the_future(seed, cut):
    rows = events(seed, 400)
    one, other = (expedition.forecast(rows[:cut] + rest, case="case") for rest in (rows[cut:], events(-1, 99, 50, 70)))
    assert one[:cut].equals(other[:cut])


def test_concepts_are_judged_from_the_past_alone(guided_run, prose):
    one, other = (
        expedition.forecast(lines=[*prose[:30], end], concepts=guided_run) for end in ("the object", "the obtuse")
    )
    assert one[:-5].equals(other[:-5]) and not one.equals(expedition.forecast(lines=[*prose[:30], "the object"]))


@pytest.mark.slow
def test_concepts_earn_their_keep_where_no_spaces_mark_the_words():
    draw = random.Random(0)
    words = ["".join(draw.choices("abc", k=draw.randint(5, 11))) for _ in range(30)]
    text, bits = "".join(draw.choices(words, k=1500)), []
    for concepts in (None, dict.fromkeys(words, 1)):
        model = Forecaster(text=True, concepts=concepts)
        model.update_many(text[:-2000])
        bits.append(sum(-math.log2(model.probability(each)) + (model.update(each) or 0) for each in text[-2000:]))
    assert bits[1] < 0.97 * bits[0]


@pytest.mark.slow
def test_a_text_that_was_arithmetic_coded_is_decoded():
    text, alphabet = "the théme, then the 中文 theme: the 中心 😀\n" * 3, [*map(chr, range(300)), *"中文心😀"]

    def intervals(model):
        known = model.predict()
        sizes = [int((known.get(each) or model.probability(each)) * 2**90) for each in alphabet]
        assert min(sizes) > 0 and sum(sizes) <= 2**90 * (1 + 1e-12)
        return [Fraction(edge, 2**90 + 2**50) for edge in itertools.accumulate(sizes, initial=0)]

    model, low, width = Forecaster(text=True), Fraction(0), Fraction(1)
    for character in text:
        edges, place = intervals(model), alphabet.index(character)
        low, width = low + width * edges[place], width * (edges[place + 1] - edges[place])
        model.update(character)
    bits = width.denominator.bit_length() - width.numerator.bit_length() + 1
    assert bits == pytest.approx(expedition.forecast(lines=text)["surprise"].sum(), abs=2)
    model, code, decoded = Forecaster(text=True), Fraction(math.ceil(low * 2**bits), 2**bits), ""
    for _ in text:
        place = bisect.bisect(edges := intervals(model), code) - 1
        code, decoded = (code - edges[place]) / (edges[place + 1] - edges[place]), decoded + alphabet[place]
        model.update(alphabet[place])
    assert decoded == text


def test_all_new_characters_together_cost_at_most_the_share_for_one():
    known = {*map(chr, range(64, 128)), *"é中文😀"}
    spelling = Spelling(known)
    blocks = (
        [chr(code) for code in range(first, first + 64) if chr(code) not in known] for first in range(0, 0x110000, 64)
    )
    assert 0.05 < sum(len(block) * spelling.probability(block[0]) for block in blocks if block) <= 1


def test_it_follows_change_and_explains_itself():
    model = Forecaster()
    model.update_many(["add", "commit", "push"] * 2000 + ["add", "stash", "push"] * 8 + ["add"])
    assert model.probability("stash") > 0.8 and model.continuation(4) == ["stash", "push", "add", "stash"]
    model, draw = Forecaster(), random.Random(0)
    for k, follower in enumerate(draw.sample(["commit"] * 41 + ["reset"] * 9, 50)):
        model.update_many([k, "add", follower])
    model.update_many([50, "add"])
    reasons = model.explain()
    assert "after `add`, `commit` followed 41 times in 50" in [reason["text"] for reason in reasons]
    assert sum(reason["share"] for reason in reasons) == pytest.approx(1) and Forecaster().explain() == []


def test_the_likeliest_continuation_is_not_the_greedy_one():
    model, draw = Forecaster(), random.Random(1)
    for case in range(3000):
        items = ["a", draw.choice("uvwxyz")] if draw.random() < 0.6 else ["b", "c"]
        model.update_many(items, [case] * 2)
    assert model.continuation(1, "new") == ["a"] and model.continuation(2, "new") == ["b", "c"]
    assert model.continuation(1, "new", after=["b"]) == ["c"]


def test_memory_is_capped_and_what_recurs_is_kept():
    model, draw = Forecaster(capacity=2048), random.Random(0)
    for first in range(0, 12 * PERIOD, PERIOD):
        steps = range(first, first + PERIOD)
        model.update_many(["xyz"[k // 2 % 3] if k % 2 else draw.random() for k in steps], [k % 2 or -k for k in steps])
        memory = model.engine.memory
        assert len(model.engine.items) <= 257 and len(model.engine.cases) <= 129 and memory.totals["contexts"] <= 2048
        assert len(memory.contexts) <= 2 * (2048 + PERIOD * CONTEXTS) and sum(model.predict(1).values()) <= 1 + 1e-12
        assert min(model.predict("new").values()) > 0
    assert model.probability("x", 1) > 0.9


@pytest.mark.parametrize("options", [{}, {"capacity": 1024}, {"concepts": {("i1", "i2"): 3, ("i2", "i4", "i6"): 1}}])
def test_a_saved_model_goes_on_as_one_long_pass(tmp_path, options):
    rows = events(3, 3 * PERIOD, items=300, cases=200)
    whole = fed(rows, **options)
    for cut in (0, PERIOD, 5000):
        fed(rows[:cut], **options).save(tmp_path / "m")
        model = Forecaster.load(tmp_path / "m")
        for row in rows[cut : cut + 3300]:
            model.update(**row)
        model.update_many(*zip(*(row.values() for row in rows[cut + 3300 :]), strict=True))
        assert all(model.predict(case) == whole.predict(case) for case in range(20))


def test_items_keep_their_types_and_what_cannot_be_saved_loses_nothing(tmp_path):
    items = [
        1,
        "1",
        1.5,
        None,
        True,
        math.nan,
        (1, ("a", b"\xff")),
        frozenset("a"),
        datetime.date(2024, 3, 1),
        "\ud800",
    ]
    model = Forecaster()
    model.update_many([*items, float("nan"), np.int64(1)], [*items, 1, 2])
    model.save(tmp_path / "m")
    for twin in (Forecaster.load(tmp_path / "m"), copy.copy(model), pickle.loads(pickle.dumps(model))):
        assert list(map(repr, twin.predict(b"").items())) == list(map(repr, model.predict(b"").items()))
        assert twin.probability(math.nan, "1") == model.probability(math.nan, "1") and twin.update(7) is None
    before = (tmp_path / "m").read_bytes()
    model.update(object())
    with pytest.raises(ExpeditionError, match="cannot save"):
        model.save(tmp_path / "m")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ExpeditionError, match="no forecaster"):
        Forecaster().save(tmp_path / "notes")
    assert (tmp_path / "m").read_bytes() == before
    assert {path.name for path in tmp_path.iterdir()} == {"m", ".m.lock", "notes"}


def with_bad_item(data):
    contexts = np.frombuffer(data, CONTEXT).copy()
    contexts["items"][3, 0] = 1e6
    return contexts.tobytes()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("contexts", with_bad_item, "out of range"),
        ("contexts", lambda data: data[: -CONTEXT.itemsize * 999], "damaged"),
        ("items", lambda data: data[:-24], "out of range"),
        ("votes", lambda data: b"\xff" * len(data), "out of range"),
        ("forecaster.json", lambda data: json.dumps({**json.loads(data), "format_version": 9}), "upgrade"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, name, change, words):
    fed(events(4, 300)).save(tmp_path / "m")
    with zipfile.ZipFile(tmp_path / "m") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        entries = {each: good.read(each) for each in good.namelist()}
        if name in entries:
            entries[name] = change(entries[name])
        else:
            changed, header = change(zstd.decompress(entries[f"{name}.zst"])), json.loads(entries["forecaster.json"])
            header["bytes"][name] = len(changed)
            entries |= {f"{name}.zst": zstd.compress(changed), "forecaster.json": json.dumps(header)}
        for each, content in entries.items():
            bad.writestr(each, content)
    with pytest.raises(ExpeditionError, match=words):
        Forecaster.load(tmp_path / "bad")


def test_a_model_of_format_1_opens_and_goes_on():
    """This pins the forecaster's arithmetic too. Never make the fixtures again."""
    pinned = json.loads((ROOT / "tests" / "fixtures" / "forecaster-format-1.json").read_text())
    for name, more, case in (("events", [row["item"] for row in events(6, 99)], 3), ("text", "the cat sat on t", None)):
        model = Forecaster.load(ROOT / "tests" / "fixtures" / f"forecaster-format-1-{name}.model")
        model.update_many(more, [case] * len(more))
        assert model.predict(case) == pytest.approx(pinned[name], rel=1e-9)


def test_it_is_a_predictor_in_compare_with_its_cases():
    class Slowly(Forecaster):
        pass

    rows = events(5, 900)
    items = [row["item"] for row in rows]
    losses = expedition.compare([items], ["forecaster", Forecaster, Slowly])["log_loss"]
    assert losses.tolist() == pytest.approx([losses[0]] * 3)
    ours, dyal = expedition.compare(rows, ["forecaster", "dyal"], case="case", stop_learning=0.5)["log_loss_after_stop"]
    assert ours < 0.7 * dyal and ours < 0.7 * losses[0]
