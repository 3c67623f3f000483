"""The first minute, and the explorer's map."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from expedition.reproduce.lab import MissingData
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows, in_turns, time_and_memory

ROOT = Path(__file__).parents[2]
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


def first_command() -> float:
    """The seconds of the README's first command, in a fresh clone with empty caches."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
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
    yield ["first use", ""]
    yield ["the README's first command, in a fresh clone with empty caches", f"{first_command():.1f} s"]


def explorer(lab: Lab) -> Rows:
    yield ["NSF episodes of `phrases`", ""]
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run")
        page = Path(folder, "page.html")

        def trial(episodes: int) -> None:
            shutil.rmtree(run, ignore_errors=True)
            time_and_memory("run", lab.path("nsf"), "--episodes", episodes, "--interpreter", "phrases", "--out", run)

        for episodes in 4_000, 100_000:
            explore = partial(time_and_memory, "explore", run, "--out", page, "--force")
            running, writing = in_turns([partial(trial, episodes), explore], 4)
            said = f"{writing:.1f} s, {writing / running:.2f} of the trial's, for {page.stat().st_size / 1e6:.1f} MB"
            yield [f"`explore` on {episodes:,}", said]
        yield from _in_a_browser(page)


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
