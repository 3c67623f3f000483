"""The package, installed outside the checkout. Its dependencies are those of the test's own environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers.common import AS_COMPILED, ROOT, TIMEOUT
from tests.helpers.installing import install_wheel, pip

pytestmark = pytest.mark.slow


def installed(site, *arguments, before=(), **variables):
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(site), **AS_COMPILED, **variables}
    command = [*before, sys.executable, site / "bin" / "expedition", *arguments]
    done = subprocess.run(command, env=environment, cwd=site.parent, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == 0, done.stderr
    return done


def test_a_wheel_runs_read_only_and_with_no_home(run, tmp_path):
    site, home, scratch = tmp_path / "site", tmp_path / "home", tmp_path / "tmp"
    install_wheel(site)
    home.mkdir()
    scratch.mkdir()
    (tmp_path / "log.txt").write_text("add\ncommit\npush\n" * 50)
    # Permissions bind root only once it gives up the right to override them.
    before = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    if before and not shutil.which("setpriv"):
        pytest.skip("as root, needs setpriv")
    options = {"before": before, "HOME": str(home), "TMPDIR": str(scratch)}
    subprocess.run(["chmod", "-R", "a-w", site, home], check=True, timeout=TIMEOUT)
    try:
        first, second = (installed(site, "compare", "log.txt", "-p", "box", "--json", **options) for _ in range(2))
        installed(site, "graph", run.path, "--out", "graph.png", **options)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site, home], check=True, timeout=TIMEOUT)
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert json.loads(first.stdout) == json.loads(second.stdout)
    assert list(scratch.rglob("*.nbc"))
    assert [*site.rglob("*.nbc"), *home.iterdir()] == []
    for name in ("paper.csv", "weights.txt", "page.html", "page.js", "charts.js", "page.css"):
        assert list(site.rglob(name)), name


def test_a_git_url_installs_and_runs(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site")
    assert installed(tmp_path / "site", "--version").stdout.startswith("expedition ")
