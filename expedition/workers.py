"""Do independent tasks on local cores or on a Dask cluster, with results in the order of the tasks."""

import concurrent.futures
import contextlib
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from expedition.errors import ExpeditionError, notes, whole

Result = TypeVar("Result")
CONNECT_SECONDS = 5


class Workers:
    """Local work runs on threads: the hot loops release Python's lock, and threads can share a corpus.

    Long tasks should watch `stop`, which is set when another task fails or the user presses Ctrl-C.
    """

    def __init__(self, executor: Any, stop: Any, local: bool) -> None:
        self._executor, self.stop, self.local = executor, stop, local

    def map(self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> list[Result]:
        options = {} if self.local else {"pure": False}
        futures = []
        try:
            for task in tasks:
                futures.append(self._executor.submit(function, *task, **options))
            self._wait(futures)
            return [future.result() for future in futures]
        except BaseException as error:
            with contextlib.suppress(Exception):
                self.stop.set()
                running = [future for future in futures if not (self.local and future.cancel())]
                for future in running:
                    future.exception(timeout=None if self.local else 60)
            if not self.local and type(error).__name__ in (
                "KilledWorker",
                "FutureCancelledError",
                "CommClosedError",
            ):
                raise ExpeditionError(f"the cluster lost the work ({type(error).__name__}): check its logs") from None
            raise

    def _wait(self, futures: list[Any]) -> None:
        """Return when all are done, or raise as soon as one fails."""
        if self.local:
            finished = concurrent.futures.as_completed(futures)
        else:
            from distributed import as_completed

            finished = as_completed(futures, loop=self._executor.loop)
        for future in finished:
            future.result()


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
        yield Workers(client, distributed.Event(client=client), local=False)
