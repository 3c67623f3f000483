"""The package, installed outside the checkout. Its dependencies are those of the test's own environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT


def pip(*arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", "-q", *arguments, "--no-deps", "--no-build-isolation", "--no-index"],
        check=True,
    )


def installed(site, *arguments, before=(), **variables):
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), **variables}
    command = [*before, sys.executable, site / "bin" / "expedition", *arguments]
    done = subprocess.run(command, env=environment, cwd=site.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_a_wheel_runs_read_only_and_with_no_home(tmp_path):
    site, home, scratch = tmp_path / "site", tmp_path / "home", tmp_path / "tmp"
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    pip("install", *tmp_path.glob("*.whl"), "--target", site)
    home.mkdir()
    scratch.mkdir()
    # Permissions bind root only once it gives up the right to override them.
    before = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if before and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")
    options = {"before": before, "HOME": str(home), "TMPDIR": str(scratch)}
    subprocess.run(["chmod", "-R", "a-w", site, home], check=True)
    try:
        first, second = (installed(site, "run", "--episodes", "500", "--json", **options) for _ in range(2))
        installed(site, "graph", "runs/run-1", "--out", "graph.png", **options)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site, home], check=True)
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    assert json.loads(first.stdout) == json.loads(second.stdout)
    assert list(scratch.rglob("*.nbc")) and not list(site.rglob("*.nbc")) and not list(home.iterdir())
    assert all(list(site.rglob(name)) for name in ("paper.csv", "page.html", "page.js", "charts.js", "page.css"))


def test_a_git_url_installs_and_runs(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site")
    assert json.loads(installed(tmp_path / "site", "run", "--episodes", "500", "--json").stdout)["episodes"] == 500
    assert list((tmp_path / "site").rglob("*.nbc"))
