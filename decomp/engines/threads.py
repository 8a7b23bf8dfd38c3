"""The spare cores of this machine, for jobs that spend their time in compiled code."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from decomp.engines.worker import Job, T, Worker

_MOST_THREADS = 8  # more would wait for the interpreter's lock


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """An engine for use in a `with` statement. Leaving that drops the jobs that have not started."""

    def __init__(self) -> None:
        self.workers = min(usable_cores(), _MOST_THREADS)
        self._pool = ThreadPoolExecutor(self.workers, "decomp-job")

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def submit(self, job: Job[T]) -> Callable[[], T]:
        return self._pool.submit(Worker().run, job).result
