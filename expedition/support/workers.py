"""Do independent tasks on local cores or on a Dask cluster, with results in the order of the tasks."""

import concurrent.futures
import contextlib
import functools
import logging
import math
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

from expedition.support.errors import ExpeditionError, notes, whole

Result = TypeVar("Result")
CONNECT_SECONDS = 5
STOP_SECONDS = 60
POLL_SECONDS = 0.1


class Stop(Protocol):
    def set(self) -> object: ...

    def is_set(self) -> bool: ...


class _ClusterStop:
    """On a worker it also counts as set when the worker is leaving, or when the client is gone."""

    def __init__(self, event: Any) -> None:
        self._event = event

    def set(self) -> None:
        self._event.set()

    def is_set(self) -> bool:
        return _is_unwanted() or bool(self._event.is_set())


def _is_unwanted() -> bool:
    """The scheduler cancels the tasks of a client that died, but cannot interrupt their threads."""
    from distributed import get_worker

    try:
        worker = get_worker()
    except ValueError:  # It has closed.
        return True
    task = worker.state.tasks.get(worker.get_current_task())
    return worker.status.name not in ("running", "paused") or task is None or task.state == "cancelled"


def _send(topic: str, *values: object) -> None:
    from distributed import get_worker

    with contextlib.suppress(ValueError):  # It has closed.
        get_worker().log_event(topic, values)


class Workers:
    """Local work runs on threads: the hot loops release Python's lock, and threads can share a corpus.

    Long tasks should watch `stop`, which is set when another task fails or the user presses Ctrl-C.
    """

    def __init__(self, executor: Any, stop: Stop, local: bool) -> None:
        self._executor = executor
        self.stop = stop
        self.local = local

    def map(
        self,
        function: Callable[..., Result],
        tasks: Iterable[tuple[Any, ...]],
        finished: Callable[[int], object] | None = None,
        waiting: Callable[[], object] | None = None,
    ) -> list[Result]:
        """`finished` is given each task's number as it ends, and `waiting` is called now and then meanwhile."""
        options = {} if self.local else {"pure": False}
        futures = []
        try:
            for task in tasks:
                futures.append(self._executor.submit(function, *task, **options))
            return [future.result() for future in self._finished(futures, finished, waiting)]
        except BaseException as error:
            with contextlib.suppress(Exception):
                self.stop.set()
                running = [future for future in futures if not (self.local and future.cancel())]
                deadline = time.monotonic() + (math.inf if self.local else STOP_SECONDS)
                while (running := self._unfinished(running)) and time.monotonic() < deadline:
                    pass
            if not self.local and type(error).__name__ in ("KilledWorker", "FutureCancelledError", "CommClosedError"):
                raise ExpeditionError(f"the cluster lost the work ({type(error).__name__}): check its logs") from None
            raise

    @contextlib.contextmanager
    def messages(self, receive: Callable[..., object]) -> Iterator[Callable[..., None]]:
        """A function that tasks on a cluster can call with plain values, which then reach `receive` here."""
        topic = f"expedition-{uuid.uuid4().hex}"
        self._executor.subscribe_topic(topic, lambda event: receive(*event[1]))
        try:
            yield functools.partial(_send, topic)
        finally:
            with contextlib.suppress(Exception):  # The cluster may be gone.
                self._executor.unsubscribe_topic(topic)

    def ask_each(self, function: Callable[[], Result]) -> dict[str, Result]:
        """What each machine that would do the work answers, by its name."""
        if self.local:
            return {"this install": function()}
        return {f"the worker {name}": answer for name, answer in self._executor.run(function).items()}

    def _finished(
        self, futures: list[Any], finished: Callable[[int], object] | None, waiting: Callable[[], object] | None
    ) -> list[Any]:
        """Return when all are done, or raise as soon as one fails."""
        running = futures
        numbers = {future: number for number, future in enumerate(futures)}
        while running:
            before = running
            running = self._unfinished(running)
            for future in set(before).difference(running):
                future.result()
                finished and finished(numbers[future])
            waiting and waiting()
        return futures

    def _unfinished(self, futures: list[Any]) -> list[Any]:
        """After a short wait. On Windows before Python 3.14, Ctrl-C does not interrupt a wait with no timeout."""
        if self.local:
            concurrent.futures.wait(futures, POLL_SECONDS, concurrent.futures.FIRST_EXCEPTION)
        else:
            time.sleep(POLL_SECONDS / 5)
        return [future for future in futures if not future.done()]


@contextlib.contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    jobs = whole("jobs", jobs, 1, 4096)
    if scheduler is None:
        with concurrent.futures.ThreadPoolExecutor(jobs) as executor:
            yield Workers(executor, threading.Event(), local=True)
        return
    try:
        import distributed
    except ImportError:
        raise ExpeditionError("--scheduler needs Dask: install Expedition with its `cluster` extra") from None
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        if not scheduler.strip():
            raise ValueError("an empty address would start a cluster of Dask's own")
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise ExpeditionError(
            f"cannot reach a Dask scheduler at {scheduler!r}: check that `dask scheduler` runs there"
        ) from None
    with client:
        if not client.nthreads():
            notes.warning("The scheduler has no workers yet; waiting for some to join.")
        yield Workers(client, _ClusterStop(distributed.Event(client=client)), local=False)
