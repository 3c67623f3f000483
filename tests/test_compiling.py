"""Compiling: what is kept, what another process does, and what happens if Numba changes."""

import os
import subprocess
import sys
import time

import numba
import pytest

from expedition.compiled import ahead, kernel, linking
from expedition.trials import rehearsals
from tests.conftest import ROOT

SMALL = """
import logging, numpy as np
logging.basicConfig(level="INFO")
from expedition.compiled.sorting import group
print(group(np.array([1, 0, 1], np.int32))[0].tolist())
"""


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "caching.CompileResultCacheImpl.reduce = lambda self, result, new_argument: None",
    ],
)
def test_commands_work_with_a_note_if_numba_changes_its_classes(change, tmp_path):
    program = f"import numba\nfrom numba.core import caching\n{change}\n{SMALL}"
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=settings, capture_output=True, text=True)
    assert done.stdout == "[1, 0, 2]\n" and done.stderr.count("has changed the classes") == 1, done.stderr


def test_a_users_own_numba_code_is_compiled_as_ever():
    assert kernel(lambda a, b: max(a, b) + 1, variant="own")(2, 3) == 4
    inner = numba.njit(lambda a, b: max(a, b))
    assert numba.njit(lambda a: inner(a, 3) * 2)(2) == 6 and inner(7, 1) == 7


def test_the_rehearsals_run_through_since_their_own_process_would_fail_in_silence():
    assert len(list(rehearsals.rehearse("bank dyal"))) == 1 + len(rehearsals._COMMON)


def test_cached_code_loads_without_the_compilers_libraries():
    program = f"{SMALL}import sys; print('scipy.linalg' in sys.modules)"
    printed = [subprocess.check_output([sys.executable, "-c", program], text=True) for _ in range(2)]
    assert printed[1] == f"[1, 0, 2]\n{numba.version_info.short not in linking.TESTED}\n"


def leave_a_mark(path, seconds):
    with open(path, "a") as file:
        print(os.getpid(), file=file)
    yield
    time.sleep(float(seconds))


@pytest.mark.skipif(os.name != "posix", reason="asks whether a process exists")
def test_the_other_process_runs_once_and_never_outlives_its_command(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    monkeypatch.setattr(ahead, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(ahead, "is_kept", lambda: True)
    monkeypatch.syspath_prepend(ROOT)
    quick, slow = tmp_path / "quick", tmp_path / "slow"
    for _ in range(2):
        with ahead.compiling_ahead(leave_a_mark, str(quick), "0") as wait:
            wait()
    assert len(quick.read_text().split()) == 1
    with pytest.raises(KeyboardInterrupt), ahead.compiling_ahead(leave_a_mark, str(slow), "600") as wait:
        wait()
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(int(slow.read_text()), 0)
