"""What our own learners give today. After a deliberate change to one, write the snapshots anew:

python -m tests.runs.test_snapshots
"""

import json
import random
import tempfile

import pytest

import expedition
from tests.helpers.common import ROOT
from tests.helpers.pinning import approximately, fingerprints
from tests.helpers.texts import invented_text

SNAPSHOTS = ROOT / "tests" / "snapshots.json"
CASES = {
    "guided": {"interpreter": "guided"},
    "words": {"interpreter": "words", "remove_spaces": True},
    "taught": {
        "interpreter": "words",
        "examples": [f"{stem} {end}" for stem in ("ka", "tuki", "kata") for end in "aiu"],
    },
    "phrases": {"interpreter": "phrases"},
    "events": {"events": True, "case": "case"},
}


def tickets(seed):
    draw = random.Random(seed).random
    routines = ["open read", "ask wait answer", "fix test", "close"]
    rows = [(case, item) for case in range(300) for _ in range(4) for item in routines[int(4 * draw())].split()]
    return {"case": [case for case, _ in rows], "item": [item for _, item in rows]}


def results(case, folder):
    import pandas as pd

    first, second = ((pd.DataFrame(tickets(k)) if case == "events" else invented_text(k)) for k in (1, 2))
    as_lines = {} if case == "events" else {"prose": False}
    expedition.simulate(first, out=folder, episodes=900, seed=7, **CASES[case], **as_lines)
    expedition.resume(folder, episodes=1500, corpus=second)
    return fingerprints(folder)


@pytest.mark.parametrize("case", CASES)
def test_a_learner_gives_its_snapshot(case, tmp_path):
    assert results(case, tmp_path) == approximately(json.loads(SNAPSHOTS.read_text())[case])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = {case: results(case, f"{scratch}/{case}") for case in CASES}
    SNAPSHOTS.write_text(json.dumps(found, indent=1) + "\n")
