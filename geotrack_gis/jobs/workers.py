"""Where independent pieces of work run: on this process's threads, in other processes, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from geotrack_gis.core.errors import GeotrackError, InputError

Result = TypeVar("Result")

MOST_WORKERS = 256
CONNECT_TIMEOUT_S = 10
WAIT_FOR_WORKER_S = 60


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    """An executor, and how many tasks it runs at once."""

    executor: Executor
    width: int

    def run(
        self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Result]]:
        """Each task's number and result, as they finish. Only a few are made ahead, so few are in memory."""
        running: dict[Future[Result], int] = {}

        def finished() -> Iterator[tuple[int, Result]]:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

        try:
            for number, arguments in enumerate(tasks):
                running[self.executor.submit(function, *arguments)] = number
                if len(running) > 2 * self.width:
                    yield from finished()
            while running:
                yield from finished()
        except BrokenProcessPool as error:
            raise GeotrackError(
                "A worker process died, perhaps for lack of memory. Try fewer workers."
            ) from error
        finally:
            for future in running:
                future.cancel()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """Threads on every core by default; else so many processes, or a cluster."""
    if workers is not None and scheduler is not None:
        raise InputError("Give either a number of workers or a scheduler, not both.")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers: {workers} is not from 1 to the limit of {MOST_WORKERS}.")
    if scheduler is not None:
        with _cluster(scheduler) as pool:
            yield pool
        return
    width = workers or cores()
    executor: Executor = ThreadPoolExecutor(width)
    if workers is not None and workers > 1:
        executor = ProcessPoolExecutor(width, mp_context=multiprocessing.get_context("spawn"))
    with executor:
        yield Pool(executor, width)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A scheduler needs Dask. Install this package's extra named cluster.") from error
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there. Start one with: dask scheduler"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_S)
        except TimeoutError as error:
            raise GeotrackError(
                f"{address}: has no workers. Start one with: dask worker {address}"
            ) from error
        yield Pool(client.get_executor(pure=False), sum(client.nthreads().values()))
