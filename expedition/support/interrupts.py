"""Ctrl-C waits until a piece of work is whole."""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any


@contextlib.contextmanager
def interrupts_put_off(may_stop: Callable[[int, CodeType | None], bool]) -> Iterator[list[Any]]:
    """Gives the presses so far. `may_stop` is told how many there are, and which function of ours is at work."""
    presses = list[Any]()
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield presses
        return

    def catch(number: int, frame: FrameType | None) -> None:
        presses.append((number, frame))
        ours = (
            own for own, _ in traceback.walk_stack(frame) if own.f_globals.get("__name__", "").startswith("expedition.")
        )
        if may_stop(len(presses), next((own.f_code for own in ours), None)):
            usual(number, frame)

    signal.signal(signal.SIGINT, catch)
    try:
        yield presses
    finally:
        signal.signal(signal.SIGINT, usual)
    if presses:
        usual(*presses[0])
