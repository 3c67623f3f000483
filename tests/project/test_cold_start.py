"""What a new user gets: the built wheel, an empty compile cache, and the default environment."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest

from examples import samples
from tests.helpers.common import ROOT, TIMEOUT, assert_same_tables
from tests.helpers.installing import install_wheel

pytestmark = pytest.mark.slow

INTERPRETERS = ("search", "guided", "shortest", "words", "phrases")
COMMANDS = {
    **{
        name: ["run", "../text.txt", "--interpreter", name, "--episodes", "2000", "--out", name]
        for name in INTERPRETERS
    },
    "compare": ["compare", "../log.txt"],
    "forecast": ["forecast", "../log.txt"],
    "changes": ["changes", "../log.txt"],
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cold")
    install_wheel(folder / "site")
    (folder / "text.txt").write_text("\n".join(samples.text()), "utf-8")
    (folder / "log.txt").write_text("add\ncommit\npush\n" * 200 + "add\ntest\n" * 200)
    return folder


def start(home, place, cache, *arguments, **streams):
    (home / place).mkdir(exist_ok=True)
    environment = {"HOME": str(home), "PYTHONPATH": str(home / "site"), "NUMBA_CACHE_DIR": str(home / cache)}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen([sys.executable, *arguments], cwd=home / place, env=environment, text=True, **streams)


def command(home, place, cache, name, **streams):
    return start(home, place, cache, "-m", "expedition", *COMMANDS[name], "--json", **streams)


def ended(process):
    try:
        out, err = process.communicate(timeout=TIMEOUT)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return json.loads(out), "Compiling" in (err or "")


def run_all(home, place, cache, names):
    return {name: ended(command(home, place, cache, name)) for name in names}


@pytest.fixture(scope="module")
def forwards(home):
    return run_all(home, "forwards", "first cache", COMMANDS)


def test_results_do_not_depend_on_what_was_compiled_before(home, forwards):
    backwards = run_all(home, "backwards", "second cache", reversed(COMMANDS))
    warm = run_all(home, "warm", "second cache", COMMANDS)
    assert (forwards["search"][1], backwards["changes"][1]) == (True, True)
    assert [name for name, (_, compiled) in warm.items() if compiled] == []
    for name in COMMANDS:
        assert forwards[name][0] == backwards[name][0] == warm[name][0], name
    for name in INTERPRETERS:
        assert_same_tables(home / "forwards" / name, home / "backwards" / name)
        assert_same_tables(home / "forwards" / name, home / "warm" / name)


def test_two_cold_commands_at_once_and_a_terminal_that_shows_the_wait(home, forwards):
    terminal, screen = pty.openpty()
    search = command(home, "together", "third cache", "search", stderr=screen)
    guided = command(home, "together", "third cache", "guided")
    os.close(screen)
    shown = b""
    with open(terminal, "rb", buffering=0) as output, pytest.raises(OSError, match="Input/output"):
        while chunk := output.read(4096):
            shown += chunk
    assert len(set(re.findall(rb"compiling loop (\d+)", shown))) > 1
    assert (ended(search)[0], ended(guided)[0]) == (forwards["search"][0], forwards["guided"][0])
    for name in ("search", "guided"):
        assert_same_tables(home / "forwards" / name, home / "together" / name)


def test_no_kernel_keeps_a_helper_whose_name_depends_on_a_record_type(home, forwards):
    unused, _ = ended(start(home, "others", "first cache", ROOT / "tests/helpers/every_kernel.py"))
    assert unused == []
    files = list((home / "first cache").rglob("*.nbc"))
    own_names = 0
    for path in files:
        names = set(re.findall(rb"\x00(_ZN[1-9]\w+6RecordI\w+)\x00", path.read_bytes()))
        # A kernel's own name, and its wrapper's, end in a hash of its types.
        own = {name for name in names if re.search(rb"_[0-9a-f]{12}B\d+v\d+", name)}
        assert names == own, path.name
        own_names += bool(own)
    assert own_names > len(files) / 4  # So the names can be seen in this way. Many kernels take no records.
