"""The package, installed outside the checkout. Its dependencies are those of the test's own environment."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import expedition
from expedition.compiled.cache import cache_folder
from tests.helpers.common import AS_COMPILED, ROOT

pytestmark = pytest.mark.slow


def pip(*arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", "-q", *arguments, "--no-deps", "--no-build-isolation", "--no-index"],
        check=True,
    )


def installed(site, *arguments, before=(), **variables):
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), **AS_COMPILED, **variables}
    command = [*before, sys.executable, site / "bin" / "expedition", *arguments]
    done = subprocess.run(command, env=environment, cwd=site.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def lend_kernels(cache):
    """Give an install what this checkout has compiled, but for one kernel that it needs. Returns how many."""
    ours = Path(cache_folder())
    cache.mkdir(mode=0o700, exist_ok=True)
    (cache / ours.name).mkdir()
    lent = [path for path in ours.glob("*.nbc") if b"_counting_sort" not in path.read_bytes()]
    return len([shutil.copy(path, cache / ours.name) for path in lent])


def test_a_wheel_runs_read_only_and_with_no_home(run, words_run, tmp_path):
    expedition.Forecaster().update("so that there are kernels to lend")
    site, home, scratch = tmp_path / "site", tmp_path / "home", tmp_path / "tmp"
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    pip("install", *tmp_path.glob("*.whl"), "--target", site)
    home.mkdir()
    scratch.mkdir()
    (tmp_path / "log.txt").write_text("add\ncommit\npush\n" * 50)
    lent = lend_kernels(scratch / f"expedition-{os.getuid()}")
    # Permissions bind root only once it gives up the right to override them.
    before = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if before and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")
    options = {"before": before, "HOME": str(home), "TMPDIR": str(scratch)}
    subprocess.run(["chmod", "-R", "a-w", site, home], check=True)
    try:
        first, second = (installed(site, "run", "--episodes", "500", "--json", **options) for _ in range(2))
        installed(site, "graph", "runs/run-1", "--out", "graph.png", **options)
        words = installed(site, "run", "--interpreter", "words", "--episodes", "500", "--out", "words", **options)
        installed(site, "explore", "words", "--out", "words.html", **options)
        forecast = installed(site, "forecast", "log.txt", "--json", **options)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site, home], check=True)
    assert " ␣the " in words.stdout and (tmp_path / "words.html").stat().st_size > 100_000
    assert json.loads(forecast.stdout)["accuracy"] > 0.9
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert json.loads(first.stdout) == json.loads(second.stdout)
    assert len(list(scratch.rglob("*.nbc"))) > lent and not list(site.rglob("*.nbc")) and not list(home.iterdir())
    assert all(list(site.rglob(name)) for name in ("paper.csv", "page.html", "page.js", "charts.js", "page.css"))


def test_a_git_url_installs_and_runs(run, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site")
    lent = lend_kernels(tmp_path / "site" / "expedition" / "__pycache__")
    assert json.loads(installed(tmp_path / "site", "run", "--episodes", "500", "--json").stdout)["episodes"] == 500
    assert len(list((tmp_path / "site").rglob("*.nbc"))) > lent
