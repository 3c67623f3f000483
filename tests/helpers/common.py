"""Places, awkward text, and a run folder's tables."""

import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "expedition"]
TIMEOUT = 500  # seconds, for a process that may have to compile on a busy machine
# A process that is given an environment of its own needs this to find the loops that the tests have compiled.
AS_COMPILED = {name: value for name, value in os.environ.items() if name == "NUMBA_BOUNDSCHECK"}
AWKWARD = [
    " ", "$$", "a:b", '"', "\\", "NA", "=1+1", "</script>", "<img src=x>", "[bold]", "\x1b", "\u0301", "中文",
    "\x00", "\u2028", "😀", "'=", "&lt;", ",", "\t", "␣", "_x", "%{x}",
]  # fmt: skip


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """True if this was a clean refusal, on one line that has all these words."""
        last = self.err.splitlines()[-1]
        assert (self.status, self.out, self.err.count("error: ")) == (2, "", 1), self
        assert last.startswith("error: ") and all(str(word) in last for word in words), last
        return True


def tables(folder):
    """Every table of a run folder, as pandas reads it with no help from us."""
    import pandas as pd

    names = [*sorted(path.name for path in Path(folder).glob("[!.]*.parquet")), "log"]
    return {name: pd.read_parquet(Path(folder) / name) for name in names}


def assert_same_tables(one, other, names=None):
    import pandas as pd

    first, second = tables(one), tables(other)
    for name in names or first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)
