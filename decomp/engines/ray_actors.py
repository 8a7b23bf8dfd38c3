"""The engine that runs jobs side by side, in Ray actors."""

import math
import os
import pickle
import threading
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import ExitStack
from queue import LifoQueue
from typing import Any, Self

from decomp.engines.local_ray import local_ray
from decomp.engines.worker import Job, T, Worker
from decomp.errors import DecompError

MOST_WORKERS = 64
MOST_DEFAULT_WORKERS = 8
ATTEMPTS = 3
START_SECONDS = 120
_POLL_SECONDS = 0.1


class RayActors:
    """Runs jobs in `workers` actors: by default one for each usable core, up to 8. Use it in a `with` block.

    Jobs queue here and go to an actor only when it is idle, so none is stuck behind a slow one.
    When an actor dies it is replaced, and its job is tried up to three times in all.
    """

    def __init__(self, workers: int | None = None, address: str | None = None) -> None:
        if address is not None:
            raise DecompError("Joining a cluster is not supported yet.")
        if workers is None:
            workers = min(_usable_cores(), MOST_DEFAULT_WORKERS)
        if workers not in range(1, MOST_WORKERS + 1):
            raise DecompError(f"The number of workers must be from 1 to {MOST_WORKERS}, not {workers!r}.")
        self.workers: int = int(workers)
        self._threads: futures.ThreadPoolExecutor | None = None

    def __enter__(self) -> Self:
        if self._threads is not None:
            raise RuntimeError("This engine is already open.")
        self._closing = threading.Event()
        self._idle: LifoQueue[_Actor] = LifoQueue()  # the last one used has its code loaded
        with ExitStack() as cleanup:
            cleanup.enter_context(local_ray())
            for _ in range(self.workers):
                actor = _Actor(self._closing)
                cleanup.callback(actor.kill)
                self._idle.put(actor)
            self._threads = futures.ThreadPoolExecutor(self.workers, "decomp-ray")
            cleanup.callback(self._threads.shutdown)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._threads = None
        self._closing.set()
        self._cleanup.close()

    def submit(self, job: Job[T]) -> Callable[[], T]:
        if self._threads is None:
            raise RuntimeError("This engine is not open: use it in a `with` block.")
        # Pickled now, so that the caller may change its arrays while the job queues.
        outcome = self._threads.submit(self._run, _pickled(job))

        def wait() -> T:
            while not outcome.done():  # on Windows, Ctrl-C cannot end a wait that has no timeout
                futures.wait([outcome], _POLL_SECONDS)
            return outcome.result()

        return wait

    def _run(self, job: bytes) -> Any:
        actor = self._idle.get()
        try:
            return pickle.loads(actor.run(job))
        finally:
            self._idle.put(actor)


class _Actor:
    """One worker in a process of its own, replaced when it dies."""

    def __init__(self, closing: threading.Event) -> None:
        self._closing = closing
        self._start()

    def run(self, job: bytes) -> bytes:
        from ray.exceptions import RayError, RayTaskError

        for _ in range(ATTEMPTS):
            try:
                return self._attempt(job)
            except RayTaskError as error:
                # Ray's wrapper holds the actor's traceback, in its message.
                raise error.cause from error
            except RayError as error:
                death = error
                self.kill()
                self._start()
        raise DecompError(
            f"A Ray worker died {ATTEMPTS} times on the same job. "
            "If memory is short, use fewer workers; or run without Ray."
        ) from death

    def kill(self) -> None:
        import ray

        if ray.is_initialized():
            ray.kill(self._handle)

    def _start(self) -> None:
        self._handle = self._live_ray().remote(num_cpus=0)(_RemoteWorker).remote()
        self._ready = False

    def _attempt(self, job: bytes) -> bytes:
        self._live_ray()
        # If Ray's node has died, a new actor waits to be placed for ever.
        if not self._ready and not self._arrives(self._handle.__ray_ready__.remote(), START_SECONDS):
            raise DecompError(f"Ray started no worker in {START_SECONDS} s. Use fewer, or run without Ray.")
        self._ready = True
        result = self._handle.run.remote(job)
        self._arrives(result, math.inf)
        return self._live_ray().get(result)

    def _arrives(self, reference: Any, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self._live_ray().wait([reference], timeout=_POLL_SECONDS)[0]:
            if time.monotonic() > deadline:
                return False
        return True

    def _live_ray(self) -> Any:
        """Ray, if it is still ours to use. Any call to a stopped Ray would start a new, unconfined one."""
        import ray

        if self._closing.is_set() or not ray.is_initialized():
            raise RuntimeError("The engine or its Ray was closed before this job finished.")
        return ray


class _RemoteWorker:
    """Takes and returns bytes: Ray's own transport would hand out arrays that are read-only."""

    def run(self, job: bytes) -> bytes:
        return _pickled(Worker().run(pickle.loads(job)))


def _pickled(value: object) -> bytes:
    from ray import cloudpickle

    return cloudpickle.dumps(value)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
