"""Where walks run: on this computer's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from limbkit_core.errors import LimbkitError, missing_extra

J = TypeVar("J")
R = TypeVar("R")

_CONNECT_S = 10.0


class Workers(Protocol):
    def __call__(self, work: Callable[[J], R], jobs: Sequence[J]) -> Iterator[tuple[int, R]]:
        """Each job's index and result, as they finish."""


def here(work: Callable[[J], R], jobs: Sequence[J]) -> Iterator[tuple[int, R]]:
    return enumerate(map(work, jobs))


def in_order(workers: Workers, work: Callable[[J], R], jobs: Sequence[J]) -> list[R]:
    results = dict(workers(work, jobs))
    return [results[i] for i in range(len(jobs))]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a parent that was killed must leave nobody waiting."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(cores: int | None) -> Iterator[Workers]:
    """None means every core."""
    if (count := cores or usable_cores()) == 1:
        yield here
        return
    # Not forked, because the progress bar has a thread.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)

    def run(work: Callable[[J], R], jobs: Sequence[J]) -> Iterator[tuple[int, R]]:
        try:
            futures = {pool.submit(work, job): i for i, job in enumerate(jobs)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise LimbkitError("a worker process was killed; run the command again") from None

    try:
        yield run
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The scheduler gives a lost worker's jobs to the others."""
    try:
        import distributed
    except ImportError:
        raise LimbkitError(missing_extra("--scheduler", "distributed", "cluster")) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LimbkitError(f"{address}: no Dask scheduler answers: {error}") from None
    lost = (CancelledError, OSError, dask.KilledWorker, dask.client.ClosedClientError)

    def run(work: Callable[[J], R], jobs: Sequence[J]) -> Iterator[tuple[int, R]]:
        try:
            if jobs and not client.nthreads():
                warnings.warn(f"{address} has no workers yet; waiting for one", stacklevel=1)
            futures = {client.submit(work, job, pure=False): i for i, job in enumerate(jobs)}
            for future in dask.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except lost as error:
            reason = str(error).partition("\n")[0]
            raise LimbkitError(f"{address}: the cluster failed: {reason}") from None

    with client:
        yield run
