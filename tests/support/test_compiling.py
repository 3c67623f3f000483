"""Compiling: what is kept, and what happens when that is stale, damaged, busy or out of reach."""

import ast
import importlib
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import numba
import numpy as np
import pytest

from expedition.support.compiled import cache, kernel
from tests.helpers.common import COMMAND, ROOT, TIMEOUT, Result

pytestmark = pytest.mark.slow

SORT = """
import logging, sys, numpy as np
logging.basicConfig(level="INFO")
from expedition.support.numbering import group
print(group(np.array([1, 0, 1], sys.argv[1]))[0].tolist())
"""


def start(folder, dtype="int32", program=SORT, **options):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", program, dtype], env=environment, **pipes, **options)


def notes_of(process):
    out, err = process.communicate(timeout=TIMEOUT)
    assert (process.returncode, out) == (0, "[1, 0, 2]\n"), err
    return err


def flip_a_byte(content):
    middle = len(content) // 8  # of the machine code, where the file would still unpickle
    return content[:middle] + bytes([content[middle] ^ 255]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"), [("nbc", flip_a_byte), ("nbc", lambda _: b""), ("nbi", lambda old: old[:20])]
)
def test_a_damaged_cache_mends_itself(tmp_path, suffix, damage):
    notes_of(start(tmp_path))
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert ["Compiling" in notes_of(start(tmp_path)) for _ in range(2)] == [True, False]


def test_a_full_disk_costs_only_time(tmp_path):
    full = start(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
    assert notes_of(full).count("cannot be kept") == 1
    assert ["Compiling" in notes_of(start(tmp_path)) for _ in range(2)] == [True, False]


def test_a_cache_path_that_is_too_long_gives_way_to_the_next_folder(tmp_path):
    assert "cannot be kept" not in notes_of(start(tmp_path / ("x" * 300)))


def test_processes_that_write_other_signatures_of_one_kernel_do_not_clash(tmp_path):
    dtypes = ("int8", "int16", "int32", "int64")
    for process in [start(tmp_path, dtype) for dtype in dtypes]:
        notes_of(process)
    assert len(list(tmp_path.rglob("*.nbc"))) == len(dtypes)
    assert [notes_of(start(tmp_path, dtype)) for dtype in dtypes] == [""] * len(dtypes)


def test_an_edit_to_a_helper_in_another_file_makes_the_cache_stale(tmp_path):
    shutil.copytree(ROOT / "expedition", tmp_path / "expedition", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "expedition/part.py").write_text(
        "from expedition.support.compiled import helper\n@helper\ndef part(): return 1"
    )
    (tmp_path / "expedition/whole.py").write_text(
        "from expedition.support.compiled import kernel\nfrom expedition.part import part\n"
        "@kernel\ndef whole(): return part()"
    )
    program = "from expedition.whole import whole; print(whole())"

    def printed():
        return start(tmp_path / "cache", program=program, cwd=tmp_path).communicate(timeout=TIMEOUT)[0]

    assert printed() == "1\n"
    part = tmp_path / "expedition/part.py"
    part.write_text(part.read_text().replace("return 1", "return 20"))
    assert printed() == "20\n"


def test_every_constant_that_is_compiled_in_comes_from_a_file_that_names_the_cache():
    sources = cache.compiled_sources()
    for path, source in sources.items():
        tree = ast.parse(source)
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
        origins = {alias.asname or alias.name: node.module for node in imports for alias in node.names}
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        compiled = [own for own in functions if any(map(is_compiling, own.decorator_list))]
        used = {node.id for own in compiled for step in own.body for node in ast.walk(step) if type(node) is ast.Name}
        for name in filter(str.isupper, used & origins.keys()):
            home = Path(importlib.import_module(origins[name]).__file__).relative_to(ROOT / "expedition")
            assert home in sources, f"{path} compiles in {name}"


def is_compiling(decorator):
    return ast.unparse(decorator).startswith(("helper", "view_helper", "kernel"))


def test_a_lock_that_is_never_freed_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "PATIENCE", 0.1)
    doubled = kernel(lambda values: 2 * values[0])
    with filelock.FileLock(tmp_path / f"{cache.digest(doubled.name)}.lock"):
        assert doubled(np.array([4])) == 8
    assert not list(tmp_path.rglob("*.nbc"))


def test_with_nowhere_to_write_a_kernel_is_compiled_each_time(monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    assert kernel(lambda a, b: a + b)(2, 3) == 5


def test_a_users_own_numba_code_is_compiled_as_ever():
    before = numba.config.CACHE_DIR
    assert kernel(lambda a, b: max(a, b) + 1, variant="own")(2, 3) == 4
    assert numba.njit(lambda a: a * 2)(2) == 4
    assert before == numba.config.CACHE_DIR


def test_with_numba_disabled_a_command_says_so_in_one_line(tmp_path):
    settings = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [*COMMAND, "run"], env=settings, cwd=tmp_path, capture_output=True, text=True, timeout=TIMEOUT
    )
    assert Result(done.returncode, done.stdout, done.stderr).refused("unset NUMBA_DISABLE_JIT")
    assert not list(tmp_path.iterdir())
