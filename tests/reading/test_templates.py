import random
import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from expedition.reading.logs import templates
from expedition.reading.logs.templates import Templates
from tests.helpers.common import ROOT

NAMES = ["ann", "bo", "cy", "dee", "eve", "flo", "gus", "hal"]
FORMS = ["Failed password for user {name} from 10.0.{n}.7 port {n}", "Saved /var/{name}.db in {n} ms", "Cache is warm"]
TEMPLATES = ["Failed password for user <*> from <*> port <*>", "Saved <*> in <*> ms", "Cache is warm"]


def messages(count, seed=0):
    draw = random.Random(seed)
    return [FORMS[k % 3].format(name=draw.choice(NAMES), n=draw.randrange(250)) for k in range(count)]


def write(path, texts, layout="2025-01-02 10:{m:02}:{s:02},000 INFO app: {text}"):
    path.write_text("".join(layout.format(m=k // 60, s=k % 60, k=k, text=text) + "\n" for k, text in enumerate(texts)))
    return path


def test_templates_read_as_their_messages_do_and_can_be_traced_back(cli, tmp_path):
    texts = [*messages(299), "Disk 3 is on fire"]
    log = write(tmp_path / "log", texts)
    assert "Disk 3 is on fire (new)" in cli("forecast", log, "--templates", "--out", "rows.csv").out
    table = pd.read_csv("rows.csv")
    assert table["item"].tolist() == [*(TEMPLATES * 100)[:299], "Disk <*> is on fire"]
    assert table["message"].tolist() == texts


@pytest.mark.parametrize(
    "layout",
    [
        "{{pod=web-{k}}} 10:{m:02}:{s:02} worker[{k}]: {text}",
        "2025-01-02T10:{m:02}:{s:02}Z stderr F Thu Jan  2 10:{m:02}:{s:02} UTC 2025 [{k}] {text}",
        '{k}:C 02 Jan 2025 10:{m:02}:{s:02}.000 # {{"text": "{text}"}}',
    ],
)
def test_raw_lines_of_any_layout_keep_their_one_word_messages_apart(tmp_path, layout):
    words = ["queued", "started", "done"] * 50 + ["queued", "refused", "retried"] * 50 + ["halted"]
    log = write(tmp_path / "log", words, layout)
    found = expedition.forecast(log, templates=True)["item"]
    assert pd.factorize(found)[0].tolist() == pd.factorize(pd.Series(words))[0].tolist()
    changes = expedition.changes(log, templates=True)
    assert changes["moment"].nunique() == 1 and abs(changes["step"][0] - 151) <= 2
    assert all(row.item.split()[-1] in row.message for row in changes.itertuples())


def test_a_note_leads_to_the_option_even_if_only_some_messages_vary(read):
    content = "".join(f"{text}\n" for k in range(60) for text in ("tick", "tock", "idle", "poll", f"sent {k} bytes"))
    assert "64 different messages come from 5 templates" in read("log", content)[1]
    assert not read("log", content, templates=True)[1]


@given(st.lists(st.lists(st.text("ab1 =", min_size=1, max_size=12), max_size=40, unique=True), max_size=4))
def test_a_message_keeps_its_template_whatever_comes_later(days):
    known, found = [], {}
    for day in days:
        today = Templates(known)
        found |= zip(day, today.of(day, [1] * len(day)), strict=True)
        assert today.known[: len(known)] == known
        known = today.known
        assert Templates(known).of(list(found), [1] * len(found)) == list(found.values())


def test_a_model_keeps_its_templates_and_needs_no_reminder(tmp_path, cli):
    texts, model = messages(300), tmp_path / "model"
    expedition.forecast(write(tmp_path / "log", texts[:297]), templates=True, model=model)
    later = expedition.forecast(write(tmp_path / "log", [*texts, "Shutting down in 5"]), model=model)
    assert later["item"].tolist() == [*TEMPLATES, "Shutting down in <*>"] and later["probability"][0] > 0.9
    expedition.forecast(tmp_path / "log", model="plain")
    assert cli("forecast", "log", "--model", "plain", "--templates").refused("whole messages")


def test_a_model_of_format_3_opens_with_its_templates(tmp_path):
    """This pins the masks too. Never make the fixture again."""
    model = shutil.copy(ROOT / "tests" / "fixtures" / "forecaster-format-3.model", tmp_path / "m")
    later = expedition.forecast(write(tmp_path / "log", messages(93)), model=model)
    assert later["item"].tolist() == TEMPLATES and later.attrs["accuracy"] == 1


def test_a_run_keeps_its_templates(tmp_path):
    log = write(tmp_path / "log", messages(90))
    run = expedition.simulate(log, events=True, templates=True, episodes=50, out=tmp_path / "run")
    run = expedition.resume(run, episodes=90, corpus=write(tmp_path / "next", messages(3, 1)))
    assert {item for items in run.concepts["items"] for item in items} == set(TEMPLATES)
    assert [item for piece in run.segment(messages(3, 2)) for item in piece] == TEMPLATES
    assert [item for piece in next(run.segment_file(tmp_path / "next")) for item in piece] == TEMPLATES


def test_messages_that_share_nothing_are_not_all_kept(monkeypatch, caplog):
    monkeypatch.setattr(templates, "MOST_TEMPLATES", 20)
    texts = [f"{one}{other} {other} {one}" for one in NAMES for other in NAMES]
    assert (own := Templates()).of(texts, [1] * 64) == texts and len(own.known) == 20
    assert "44 are only masked" in caplog.text


def test_templates_that_differ_in_the_middle_do_not_look_alike(cli, tmp_path):
    texts = [f"The request from the client was {word} by the server after checking it all" for word in ("OK", "denied")]
    report = cli("changes", write(tmp_path / "log", texts[:1] * 400 + texts[1:] * 400), "--templates").out
    first, second = (line.split("  ")[1] for line in report.splitlines()[1:3])
    assert first != second


def test_measurements_are_not_taken_for_names_in_silence(read):
    draw = random.Random(0)
    assert "taken as a name" in read("t.csv", "ms\n" + "".join(f"{draw.gauss(90, 20):.0f}\n" for _ in range(500)))[1]
    assert "taken as a name" not in read("t.csv", "page\n" + "".join(f"{k % 50}\n" for k in range(500)))[1]


def templates_of(tmp_path, texts):
    return set(expedition.forecast(write(tmp_path / "log", texts), templates=True)["item"])


@pytest.mark.parametrize(
    ("form", "before", "after"),
    [
        ("task {n} ended with result={value}", "ok", "error"),
        ("POST /cart/{n} gave {value} after {n} ms", "201", "503"),
        ("订单{n}发货{value}，用时{n}秒", "完成", "取消"),
        ("{value}|{name}|10.1.1.{n}|OK", "BUY", "RETURN"),
    ],
)
def test_a_change_in_a_field_of_few_values_is_reported(tmp_path, form, before, after):
    draw = random.Random(0)
    texts = [
        form.format(n=draw.randrange(250), name=draw.choice(NAMES), value=value)
        for value in [before] * 300 + [after] * 300
    ]
    table = expedition.changes(write(tmp_path / "log", texts), templates=True)
    assert table["moment"].nunique() == 1 and table["step"].min() == 301
    assert all(after in item for item in table.query("after > before")["item"])


@pytest.mark.parametrize(
    ("forms", "wanted"),
    [
        (["order_{n}_paid", "order_{n}_lost"], {"order_<*>_paid", "order_<*>_lost"}),
        (["pump is \x1b[1;32mon\x1b[0m", "pump is \x1b[31moff\x1b[m"], {"pump is on", "pump is off"}),
        (["sent {n} bytes (1.{n} KB) today", "sent {n} bytes today"], {"sent <*> bytes today"}),
        (["row age={n} zip=None", "row age=None zip={n}"], {"row age=<*> zip=<*>"}),
    ],
)
def test_only_what_varies_is_masked(tmp_path, forms, wanted):
    assert templates_of(tmp_path, [forms[k % 2].format(n=k) for k in range(80)]) == wanted


def test_a_note_says_when_templates_tell_nothing(tmp_path, caplog):
    templates_of(tmp_path, [f"tick {k}" for k in range(200)])
    assert "Nearly all the messages have one template" in caplog.text
    draw = random.Random(0)
    templates_of(tmp_path, ["Played " + " ".join(draw.choices(NAMES, k=6)) for _ in range(300)])
    assert "hardly repeat, even as templates" in caplog.text


WORDS = st.sampled_from([*NAMES, "user", "7", "x=", ":", " ", " ", " ", "(", ")", "/a", ".", "中", "None", "<*>"])


@given(st.lists(st.lists(WORDS, min_size=1, max_size=6), min_size=1, max_size=4), st.integers(0, 6))
def test_a_saved_template_fits_its_own_messages(shapes, place):
    texts = list({"log of " + "".join([*own[:place], name, *own[place:]]) for own in shapes for name in NAMES})
    first = Templates()
    found = first.of(texts, [1] * len(texts))
    again = Templates(first.known)
    assert again.of(texts, [1] * len(texts)) == found and again.known == first.known


def test_a_model_of_format_4_opens_with_its_templates(tmp_path):
    """This pins the second edition of the masks. Never make the fixture again."""
    model = shutil.copy(ROOT / "tests" / "fixtures" / "forecaster-format-4.model", tmp_path / "m")
    texts = ["opened for zed:staff on console", "订单7支付成功", "sent 9 bytes (0.1 KB)", "order_9_paid"]
    later = expedition.forecast(
        write(tmp_path / "log", texts, "2025-02-02 10:{m:02}:{s:02},000 INFO app: {text}"), model=model
    )
    assert later["item"].tolist() == [
        "opened for <*>:staff on console",
        "订单<*>支付成功",
        "sent <*> bytes",
        "order_<*>_paid",
    ]
    assert later.attrs["accuracy"] == 1


def test_a_log_whose_fields_are_parted_by_bars_is_read_as_raw_lines(tmp_path):
    lines = [f"10:{k % 60:02}:00|pump|{k}|{['started', 'stopped at step 3|4'][k % 2]}" for k in range(80)]
    assert expedition.forecast(write(tmp_path / "log", lines, "{text}"), templates=True)["item"].nunique() == 2
