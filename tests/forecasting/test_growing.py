"""Logs that grow, lose their oldest lines and rotate: each event is learned once."""

import gzip
import random
import shutil

import numpy as np
import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError, Forecaster

ITEMS = ["ls", "make", "git add", "git commit", "git push", "cd src", "vim", "pytest"]
LINES = {
    "zsh": lambda time, case, item: f": {time}:0;{item}\n",
    "csv": lambda time, case, item: f"{time},{case},{item}\n",
    "jsonl": lambda time, case, item: f'{{"time": {time}, "item": "{item}"}}\n',
    "untimed": lambda time, case, item: f"{item}\n",
}


def events(count, seed=0):
    """Many share their time with the one before."""
    own = random.Random(seed)
    times = np.cumsum([own.random() < 0.4 for _ in range(count)]) + 1_700_000_000
    return [(time, f"u{own.randrange(3)}", own.choice(ITEMS)) for time in times.tolist()]


def write(path, rows, kind="zsh"):
    path.parent.mkdir(exist_ok=True)
    content = ("time,user,item\n" * (kind == "csv") + "".join(LINES[kind](*row) for row in rows)).encode()
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    return path


def state(path):
    engine = Forecaster.load(path).engine
    memory = engine.memory
    arrays = (
        memory.totals,
        memory.contexts[: memory.totals["contexts"][0]],
        memory.mixer,
        memory.histories[1 : len(engine.cases)],
    )
    return engine.items, engine.cases, [array.tobytes() for array in arrays]


@pytest.fixture
def learn(tmp_path):
    def learn(source, model="m", **options):
        return expedition.forecast(source, model=tmp_path / model, **options)

    return learn


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("seed", range(5))
def test_any_cutting_ends_as_one_pass(tmp_path, learn, kind, seed):
    own, log = random.Random(seed), events(900, seed)
    options = {"case": "user", "format": "csv"} if kind == "csv" else {}
    start = done = 0
    for day, end in enumerate([*sorted(own.sample(range(30, 900), 6)), 900]):
        # Without times, an overlap of a few events could be chance. With them, so could one within a second.
        least = 12 if kind == "untimed" else sum(row[0] == log[done][0] for row in log[:done]) + 1
        start = own.choice([start, max(own.randint(0, done) - least, 0), max(done - least, 0)]) if done else 0
        cuts = [start, *sorted(own.sample(range(start + 1, end), min(own.randrange(3), end - start - 1))), end]
        folder = tmp_path / f"day{day}"
        for age, place in enumerate(range(len(cuts) - 2, -1, -1)):
            write(folder / ("app.log", "app.log.1", "app.log.2.gz")[age], log[cuts[place] : cuts[place + 1]], kind)
        table = learn(folder, **options)
        assert (len(table), table.attrs["skipped"]) == (end - done, done - start)
        assert not len(learn(own.choice([folder, [folder, folder]]), **options))
        done = end
    learn(write(tmp_path / "whole", log, kind), "once", **options)
    assert state(tmp_path / "m") == state(tmp_path / "once")
    assert not len(learn(tmp_path / "whole", **options))


@pytest.mark.parametrize("kind", ["zsh", "untimed"])
def test_a_piece_an_older_copy_and_an_older_file(tmp_path, learn, kind):
    log = events(2_000)
    learn(write(tmp_path / "app.log", log[500:], kind))
    for piece in (log[500:700], log[900:1_400], log[1_900:]):
        assert not len(learn(write(tmp_path / "piece", piece, kind)))
    assert list(learn(write(tmp_path / "all", log, kind))["item"]) == [item for *_, item in log[:500]]


def test_the_command_says_what_it_skipped(cli, tmp_path):
    write(tmp_path / "history", (log := events(330))[:300])
    assert "Skipped 300" in cli("forecast", "history", "./history", "--model", "m").err
    write(tmp_path / "history", log)
    grown = cli("forecast", "history", "--model", "m")
    assert "Skipped 300" in grown.err and "over 30 events" in grown.out
    before, same = (tmp_path / "m").read_bytes(), cli("forecast", "history", "--model", "m", "--out", "new.csv")
    assert "nothing is new" in same.err and "Likely next" in same.out and (tmp_path / "m").read_bytes() == before
    assert pd.read_csv(tmp_path / "new.csv").empty
    assert "events 660" in cli("forecast", "history", "--model", "m", "--again").err
    assert "nothing is new" in cli("forecast", "history", "--model", "m").err
    assert cli("forecast", "history", "--again").refused("--model")


def test_what_cannot_be_told_changes_nothing(tmp_path, learn):
    log = events(400)
    for kind, later in (
        ("untimed", log[298:]),
        ("zsh", [*log[:150], log[0], *log[150:]]),
        ("zsh", log[:150] + log[320:]),
    ):
        (tmp_path / "m").unlink(missing_ok=True)
        learn(write(tmp_path / "log", log[:300], kind))
        before = (tmp_path / "m").read_bytes()
        with pytest.raises(ExpeditionError, match=r"cannot tell.*--again"):
            learn(write(tmp_path / "log", later, kind))
        assert (tmp_path / "m").read_bytes() == before and len(learn(tmp_path / "log", again=True)) == len(later)


@pytest.mark.parametrize("kind", ["zsh", "untimed"])
def test_a_history_whose_shell_removes_old_lines(tmp_path, learn, caplog, kind):
    log = events(630)
    learn(write(tmp_path / "log", log[:600], kind))
    assert len(learn(write(tmp_path / "log", log[20:200] + log[201:450] + log[452:], kind))) == 30
    assert "edited" in caplog.text


def test_a_log_that_always_does_the_same(tmp_path, learn):
    log = [(1_700_000_000 + k, "", "abc"[k % 3]) for k in range(90)]
    for kind in ("zsh", "untimed"):
        assert [len(learn(write(tmp_path / "log", log[:end], kind), kind)) for end in (30, 61, 61)] == [30, 31, 0]
    assert len(learn(write(tmp_path / "log", log[63:]), "zsh")) == 27


@pytest.mark.slow
def test_unrelated_files_and_memory_are_always_new(tmp_path, learn):
    banner = [(0, "", f"starting {k}") for k in range(30)]
    for seed in range(30):
        assert len(learn(write(tmp_path / f"user{seed}", banner + events(200, seed), "untimed"))) == 230
    assert [len(learn(list("abcabc"))) for _ in range(2)] == [6, 6]
    assert not len(learn(sorted(tmp_path.glob("user*"))))


def test_a_half_written_line_is_learned_when_it_is_whole(tmp_path, learn):
    content = write(tmp_path / "log", events(200), "jsonl").read_bytes()
    for end in (3_001, 5_555, len(content)):
        (tmp_path / "part").write_bytes(content[:end])
        learn(tmp_path / "part")
    learn(tmp_path / "log", "once")
    assert state(tmp_path / "m") == state(tmp_path / "once")


@pytest.mark.parametrize("join", [True, None])
def test_rows_and_text(tmp_path, learn, join):
    own = random.Random(0)
    rows = [" ".join(own.choices("abcdef", k=own.randint(2, 6))) + "\n" for _ in range(90)]
    for model, options in (("rows", {"format": "rows", "join": join}), ("text", {"text": True})):
        for name, pieces in ((model, [rows[:40], rows[:60], rows[30:]]), ("once", [rows])):
            (tmp_path / name).unlink(missing_ok=True)
            for piece in pieces:
                (tmp_path / "log").write_text("".join(piece))
                learn(tmp_path / "log", name, **options)
        assert state(tmp_path / model) == state(tmp_path / "once")


@pytest.mark.parametrize("kind", LINES)
def test_a_file_that_grows_and_is_rotated_is_learned_once(tmp_path, learn, kind):
    log = events(4_000)
    for start, end, new in ((0, 2_000, 2_000), (0, 2_500, 500), (0, 2_500, 0), (0, 3_000, 500), (700, 3_500, 500)):
        table = learn(write(tmp_path / "app.log", log[start:end], kind))
        assert (len(table), table.attrs["skipped"]) == (new, end - start - new)
    write(tmp_path / "app.log.1.gz", log[700:3_600], kind), write(tmp_path / "app.log", log[3_600:], kind)
    assert len(learn(tmp_path / "app.log*")) == 500
    learn(write(tmp_path / "whole", log, kind), "once")
    assert state(tmp_path / "m") == state(tmp_path / "once") and not len(learn(tmp_path / "whole"))


def test_what_is_remembered_stays_small_and_names_nothing(tmp_path, learn):
    log = events(3_000)
    for end in range(500, 3_001, 100):
        learn(write(tmp_path / "secret-name", log[end - 400 : end]))
    [mark] = Forecaster.load(tmp_path / "m").engine.bookmarks.marks
    assert mark.windows.nbytes < 4_000 and b"secret" not in (tmp_path / "m").read_bytes()


@pytest.mark.parametrize(
    "names",
    [
        ["access.log.10.gz", "access.log.2.gz", "access.log.1", "access.log"],
        ["access.log-20250228.gz", "access.log-20250301", "access.log"],
        ["app.log.2025-02-28", "app.log.2025-03-01_09"],
        ["app-2025-02-28.0.log", "app-2025-02-28.1.log", "app-2025-03-01.0.log"],
        ["app.2.log", "app.1.log", "app.log"],
        ["syslog.2", "syslog.1"],
        ["events.old", "events"],
    ],
)
def test_rotated_files_are_one_stream(cli, tmp_path, names):
    for name in names:
        write(tmp_path / "logs" / name, [(0, "", name)] * 3, "untimed")
    assert list(expedition.forecast(tmp_path / "logs")["item"][::3]) == names
    assert "--no-join" in cli("forecast", *(f"logs/{name}" for name in sorted(names))).err
    assert f"{len(names)} sequences" in cli("forecast", "logs", "--no-join").out


@pytest.mark.parametrize("names", [["user.1.log", "user.2.log"], ["day-20250301", "day-20250302"], ["a.1", "a.2"]])
def test_other_numbered_files_stay_apart(tmp_path, names):
    assert expedition.forecast([write(tmp_path / name, events(9)) for name in names]).attrs["sequences"] == 2


def test_times_decide_the_order_of_files(tmp_path):
    log = events(90)
    for name, rows in (("app.log.1", log[:30]), ("app.log.2", log[30:60]), ("app.log", log[60:])):
        write(tmp_path / name, rows)
    assert list(expedition.forecast(tmp_path)["item"]) == [item for *_, item in log]


def test_join_makes_whole_cases_in_every_command(cli, tmp_path):
    log = [(1_700_000_000 + k, *row[1:]) for k, row in enumerate(events(600))]
    write(tmp_path / "months/march.csv", log[:300], "csv"), write(tmp_path / "months/april.csv", log[300:], "csv")
    whole = expedition.forecast(write(tmp_path / "whole.csv", log, "csv"), case="user")
    pd.testing.assert_frame_equal(expedition.forecast(tmp_path / "months", case="user", join=True), whole)
    for command in (["compare"], ["changes"], ["forecast"], ["run", "--events", "--episodes", "9", "--out", "run"]):
        assert "--join" in cli(*command, "months", "--case", "user").err
        shutil.rmtree(tmp_path / "run", ignore_errors=True)
        assert "Joined 2" in cli(*command, "months", "--case", "user", "--join").err
    assert expedition.forecast(tmp_path / "months", group_by="user", join=True).attrs["sequences"] == 3
    servers = [write(tmp_path / f"server{k}.csv", log[k::2], "csv") for k in range(2)]
    assert "--order-by time" in cli("forecast", *map(str, servers), "--join").err
    pd.testing.assert_frame_equal(expedition.forecast(servers, case="user", join=True, order_by="time"), whole)


def test_joined_rows_are_cases(tmp_path):
    (tmp_path / "rows").write_text("a b c\na b\n" * 9)
    for table in (
        expedition.forecast(tmp_path / "rows", format="rows", join=True),
        expedition.forecast([list("abc"), list("ab")] * 9, join=True),
    ):
        assert table.attrs["sequences"] == 1 and table["case"].nunique() == 18 and table.attrs["accuracy"] > 0.8
