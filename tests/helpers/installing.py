"""The package, installed outside the checkout. Its dependencies are those of the test's own environment."""

import subprocess
import sys

from tests.helpers.common import ROOT, TIMEOUT


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "-q", *arguments, "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run(command, check=True, timeout=TIMEOUT)


def install_wheel(site):
    pip("wheel", ROOT, "--wheel-dir", site.parent)
    pip("install", *site.parent.glob("*.whl"), "--target", site)
