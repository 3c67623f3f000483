"""Compiling: what is kept, what another process does, and what happens if Numba changes."""

import os
import subprocess
import sys

import numba
import pytest

from expedition.compiled import ahead, kernel, linking
from expedition.trials import precompiling
from tests.helpers.common import COMMAND, ROOT, Result
from tests.helpers.processes import leave_a_mark

pytestmark = pytest.mark.slow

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


def test_precompiling_runs_through_since_its_own_process_would_fail_in_silence():
    assert len(list(precompiling.precompile("bank dyal"))) == 1 + len(precompiling._COMMON)


def test_cached_code_loads_without_the_compilers_libraries():
    program = f"{SMALL}import sys; print('scipy.linalg' in sys.modules)"
    printed = [subprocess.check_output([sys.executable, "-c", program], text=True) for _ in range(2)]
    assert printed[1] == f"[1, 0, 2]\n{numba.version_info.short not in linking.TESTED}\n"


@pytest.mark.skipif(os.name != "posix", reason="asks whether a process exists")
def test_the_other_process_runs_once_and_never_outlives_its_command(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    monkeypatch.setattr(ahead, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(ahead, "is_kept", lambda: True)
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.chdir(tmp_path)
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


def test_no_file_in_the_current_folder_is_run(tmp_path):
    for name in ("tokenize", "numpy", "expedition"):
        (tmp_path / f"{name}.py").write_text(f"open('ran', 'a').write('{name}')")
    (cache := tmp_path / "cache").mkdir()
    program = f"""import sys, pathlib; sys.path.insert(0, {str(ROOT)!r})
from expedition.compiled import ahead
from tests.helpers.processes import leave_a_mark
sys.path[:0] = ["", ".", pathlib.Path.cwd()]
with ahead.compiling_ahead(leave_a_mark, "mark", "0") as wait: wait()"""
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "NUMBA_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-P", "-c", program], cwd=tmp_path, env=settings, check=True)
    assert (tmp_path / "mark").exists() and not (tmp_path / "ran").exists()


RESULTS = """
import random, expedition
items = random.Random(0).choices("abc", k=900) + ["c"] * 99
for model in (expedition.Dyal(), expedition.Forecaster()):
    model.update_many(items)
    print(model.predict())
"""
UNKNOWN_NUMBA = """
import logging, os
os.environ.pop("NUMBA_BOUNDSCHECK", None)  # These loops are compiled anew in any case, so do it as for a user.
import numba
logging.basicConfig()
logging.getLogger("expedition").setLevel("INFO")
numba.version_info = numba.version_info._replace(short=(9, 99))
del numba.core.caching.CompileResultCacheImpl
"""


def test_results_are_the_same_without_numbas_private_classes():
    usual, plain = (
        subprocess.run([sys.executable, "-c", start + RESULTS], capture_output=True, text=True, check=True)
        for start in ("", UNKNOWN_NUMBA)
    )
    assert plain.stdout == usual.stdout and "has changed the classes" in plain.stderr


def test_with_numba_disabled_a_command_says_so_in_one_line(tmp_path):
    settings = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*COMMAND, "run"], env=settings, cwd=tmp_path, capture_output=True, text=True)
    assert Result(done.returncode, done.stdout, done.stderr).refused("unset NUMBA_DISABLE_JIT")
    assert not list(tmp_path.iterdir())
