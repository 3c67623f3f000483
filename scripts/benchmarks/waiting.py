"""How long a user waits, beside an earlier release. EXPEDITION_RELEASE names its commit; git must have it."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from expedition.experiments.lab import Lab, MissingData
from scripts.benchmarks.speed import COMMAND, Rows
from scripts.benchmarks.streams import write_log

ROOT, RELEASE = Path(__file__).parents[2], os.environ.get("EXPEDITION_RELEASE", "29a8d73")
SITTING = (
    "run --interpreter {} --out a",
    "explore a --out a.html",
    "plot rates a --out a.png",
    "changes a",
    "compare a -p dyal -p auto",
    "run --out b",
)
TIMED = """
import sys, timeit, expedition
from pathlib import Path
from expedition.experiments.lab import Lab
lab, table = Lab(Path(sys.argv[1]), 0, None, 1), sys.argv[2]
arrays = [each.codes.astype(int) for each in lab.sequences("expedition")]
print(min(timeit.repeat(lambda: expedition.{}, number=1, repeat={})))
"""
CALLS = {  # and how often each is timed
    "`compare` with DYAL on the 104 sequences, as arrays": ("compare(arrays, 'dyal')", 25),
    "`changes` on the same": ("changes(arrays)", 10),
    "`forecast` of 500,000 NSF characters": ("forecast(lab.path('nsf'), text=True, limit=500_000)", 3),
    "reading a CSV file of a million rows": ("compare(table, 'ema', limit=10)", 7),
}


class Install:
    """A copy of the package with nothing compiled, in a folder that its commands run from."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def output(self, *command: object) -> str:
        settings = {**os.environ, "NUMBA_CACHE_DIR": str(self.folder / "cache"), "PYTHONPATH": str(self.folder)}
        run = subprocess.run(list(map(str, command)), cwd=self.folder, env=settings, check=True, capture_output=True)
        return run.stdout.decode()

    def seconds(self, *arguments: object) -> float:
        started = time.perf_counter()
        self.output(*COMMAND, *arguments)
        return time.perf_counter() - started


@contextlib.contextmanager
def install(commit: str | None) -> Iterator[Install]:
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            archive = subprocess.run(
                ["git", "archive", commit, "expedition"], cwd=ROOT, capture_output=True, check=False
            )
            if archive.returncode:
                raise MissingData(f"git does not have the commit {commit}")
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(folder, filter="data")
        else:
            Path(folder, "expedition").symlink_to(ROOT / "expedition")
        own = Install(Path(folder))
        own.output(sys.executable, "-m", "compileall", "-q", "expedition/")
        yield own


def waiting(lab: Lab) -> Rows:
    def row(name: str, ours: float, theirs: float) -> list[str]:
        return [name, f"{ours:.3g} s", f"{theirs:.3g} s", f"{ours / theirs:.2f}"]

    yield ["", "now", RELEASE, "ratio"]
    with install(None) as now, install(RELEASE) as then, install(None) as fresh:
        learners = {now: "words", then: "guided"}  # Each release's README begins with its own.
        times = [[each.seconds(*command.format(own).split()) for each, own in learners.items()] for command in SITTING]
        for command, pair in zip(SITTING, times, strict=True):
            yield row(f"from an empty cache: {command.format('LEARNER')}", *pair)
        yield row("that whole sitting", *map(sum, zip(*times, strict=True)))
        log = lab.path("process/bpic2013_closed")
        first = fresh.seconds("forecast", log, "--column", "activity", "--case", "case")
        yield row("a first forecast, beside that first run", first, times[0][1])
        write_log("CSV", table := now.folder / "log.csv", 1_000_000)
        for name, call in CALLS.items():
            timing = sys.executable, "-c", TIMED.format(*call), lab.path("nsf").parent, table
            pairs = [[float(each.output(*timing)) for each in (now, then)] for _ in range(3)]
            yield row(name, *map(min, zip(*pairs, strict=True)))
        for name in ("search", "guided"):
            options = ("run", lab.path("nsf"), "--episodes", 300_000, "--interpreter", name, "--out")
            pairs = [[each.seconds(*options, f"{name}-{k}") for each in (now, then)] for k in range(7)]
            yield row(f"300,000 NSF episodes, {name}", *map(min, zip(*pairs, strict=True)))
