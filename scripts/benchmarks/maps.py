"""The first minute, and the explorer's map, beside the last release that had none."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from expedition.experiments.lab import Lab, MissingData
from scripts.benchmarks.speed import Rows
from scripts.benchmarks.waiting import ROOT, install

BEFORE = "582aac6"
BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]  # The first is the lightest.
# The milliseconds between frames, while the wheel zooms in and out and the map is dragged.
FRAMES = """async () => {
  const times = [];
  for (let frame = 0; frame < 120; frame++) {
    conceptMap.zoom(frame < 60 ? 1.02 : 0.98);
    conceptMap.pan(3, 1);
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, i) => time - times[i]);
}"""


def first_command(commit: str) -> float:
    """The seconds of that commit's README's first command, in a fresh clone with empty caches."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        [command, *_] = re.findall(r"^scripts/expedition [^#]*", (clone / "README.md").read_text("utf-8"), re.MULTILINE)
        caches = dict.fromkeys(("XDG_CACHE_HOME", "PIP_CACHE_DIR", "UV_CACHE_DIR"), str(Path(folder, "cache")))
        settings = {**os.environ, **caches, "PYTHONPATH": ""}
        started = time.perf_counter()
        subprocess.run(command, shell=True, cwd=clone, env=settings, check=True, capture_output=True)
        return time.perf_counter() - started


def same_kind_share(dots: list[dict[str, Any]]) -> float:
    """Of each dot's five nearest neighbours."""
    places = np.array([(dot["x"], dot["y"]) for dot in dots])
    kinds = np.array([dot["kind"] for dot in dots])
    nearest = KDTree(places).query(places, 6)[1][:, 1:]
    return float((kinds[nearest] == kinds[:, None]).mean())


def first_minute(lab: Lab) -> Rows:
    ours = first_command("HEAD")
    theirs = first_command(BEFORE)
    yield ["", "now", BEFORE, "ratio"]
    yield ["the README's first command, in a fresh clone", f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"]


def explorer(lab: Lab) -> Rows:
    with install(None) as now, install(BEFORE) as then:
        for each, interpreter in ((now, "phrases"), (then, "words")):
            each.seconds("run", lab.path("nsf"), "--episodes", 100_000, "--interpreter", interpreter, "--out", "run")
        command = ("explore", "run", "--out", "page.html", "--force")
        ours, theirs = np.min([[each.seconds(*command) for each in (now, then)] for _ in range(3)], axis=0)
        yield ["100,000 NSF episodes", ""]
        yield ["`explore`", f"{ours:.1f} s, which is {ours / theirs:.2f} of {BEFORE}'s on `words`"]
        yield ["its page", f"{(now.folder / 'page.html').stat().st_size / 1e6:.1f} MB"]
        yield from _in_a_browser(now.folder / "page.html")


def _in_a_browser(path: Path) -> Rows:
    from playwright.sync_api import sync_playwright

    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        raise MissingData("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(viewport={"width": 1366, "height": 800})
        started = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_function("conceptMap.painter.labels.length")
        yield ["from opening to a drawn map", f"{time.perf_counter() - started:.2f} s"]
        median, slow = np.percentile(page.evaluate(FRAMES), [50, 95])
        yield ["a frame, while panning and zooming", f"median {median:.0f} ms; 95% within {slow:.0f} ms"]
        dots = page.evaluate("conceptMap.dots.map(({x, y, kind}) => ({x, y, kind}))")
        yield [f"of {len(dots):,} dots, five nearest that share its kind", f"{same_kind_share(dots):.1%}"]
