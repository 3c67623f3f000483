"""Trials in other processes."""

import time

from expedition.runs.storage.manifest import read_trial_manifest

# The real command, with small blocks and a checkpoint after each, killed at its n-th step towards the disk.
DYING = """
import os, signal, sys
from expedition.cli import main
from expedition.runs import loop
loop.MAX_BLOCK, loop.CHECKPOINT_SECONDS, loop.CHECKPOINT_SHARE = 500, 0, 1e9
left = int(sys.argv[1])
def watch(event, details):
    global left
    if event in ("open", "os.rename") and ".pending" in str(details[0]):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
main(sys.argv[2:])
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def episodes_in(folder):
    return read_trial_manifest(folder).episodes if (folder / "manifest.json").exists() else -1
