"""Threads for work that releases the GIL, in pieces short enough for Ctrl-C to be prompt."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_worker = threading.local()


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def stop_if_cancelled() -> None:
    """Leave a worker thread whose caller has failed or been interrupted."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError


@contextmanager
def single_threaded() -> Iterator[None]:
    """Make `thread_map` run inline, for callers that already fill the cores."""
    earlier = getattr(_worker, "cancelled", None)
    _worker.cancelled = earlier or threading.Event()
    try:
        yield
    finally:
        _worker.cancelled = earlier


def thread_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`function` of each item, in order. Only the outermost call starts threads."""
    work = list(items)

    def checked(item: Item) -> Outcome:
        stop_if_cancelled()
        return function(item)

    if len(work) < 2 or getattr(_worker, "cancelled", None) is not None:
        return [checked(item) for item in work]
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(
        core_count(), initializer=setattr, initargs=(_worker, "cancelled", cancelled)
    )
    try:
        futures = [pool.submit(checked, item) for item in work]
        for future in futures:
            # An untimed wait cannot be interrupted on Windows.
            while not future.done():
                wait([future], timeout=0.2)
            future.result()
        return [future.result() for future in futures]
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)


def slices(count: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `range(count)`."""
    size = max(1, size)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
