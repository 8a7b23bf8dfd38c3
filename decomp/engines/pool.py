"""Keeps a number of Ray actors alive, and hands each job to one that is idle."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray import cloudpickle
from ray.actor import ActorHandle
from ray.exceptions import RayError, RayTaskError

from decomp.engines import actor
from decomp.engines.engine import EngineError

ATTEMPTS = 3
_POLL_SECONDS = 0.25

cloudpickle.register_pickle_by_value(actor)


@dataclass(eq=False)
class _Ticket:
    job: bytes
    outcome: Future[bytes] = field(default_factory=Future)
    deaths: int = 0


class ActorPool:
    """Jobs queue here and go to an actor only when it is idle, so none is stuck behind a slow one.

    A dead actor's job goes back to the front of the queue, and nothing waits for its replacement: if there is
    no room for that, the others carry on. The pool fails when jobs have had no actor for `patience` seconds.
    Each actor reserves `cpus`, and must have this `build` of decomp if one is given.

    One thread does all of this, an event at a time, so only the way in needs a lock.
    """

    def __init__(self, workers: int, patience: float, cpus: int = 0, build: str | None = None) -> None:
        self.workers = workers
        self.staffed: Future[None] = Future()  # done once all actors have answered
        self._patience, self._build = patience, build
        self._actor_class: Any = ray.remote(num_cpus=cpus, scheduling_strategy="SPREAD")(actor.DecompWorker)
        self._unconfirmed: set[ActorHandle] = set()
        self._idle: deque[ActorHandle] = deque()  # the last one used is on the right: it has its code loaded
        self._busy: dict[ActorHandle, _Ticket] = {}
        self._waiting: deque[_Ticket] = deque()
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._door = threading.Lock()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="decomp-pool", daemon=True)
        self._thread.start()

    def submit(self, job: bytes) -> Future[bytes]:
        ticket = _Ticket(job)
        with self._door:
            if self._failure:
                ticket.outcome.set_exception(self._failure)
            else:
                self._waiting.append(ticket)
        self._events.put(self._hand_out)
        return ticket.outcome

    def close(self) -> None:
        self._events.put(_closed)
        self._thread.join()

    def _serve(self) -> None:
        try:
            for _ in range(self.workers):
                self._start_actor()
            served = time.monotonic()
            while True:
                with suppress(Empty):
                    self._events.get(timeout=_POLL_SECONDS)()
                _require_ray()
                if self._idle or self._busy or not self._waiting:
                    served = time.monotonic()
                elif time.monotonic() - served > self._patience:
                    raise EngineError(
                        f"Ray has had no worker for {self._patience:g} s. "
                        "See that its nodes are up and have room, or run without Ray."
                    )
        except Exception as failure:
            self._abandon(failure)

    def _start_actor(self) -> None:
        _require_ray()
        self._confirm(self._actor_class.remote(), new=True)

    def _confirm(self, worker: ActorHandle, new: bool) -> None:
        self._unconfirmed.add(worker)
        self._when_answered(worker.introduce.remote(), partial(self._confirmed, worker, new))

    def _confirmed(self, worker: ActorHandle, new: bool, answer: Future[tuple[str, str | None]]) -> None:
        self._unconfirmed.remove(worker)
        if _died(answer):
            self._replace(worker)
            return
        self._idle.appendleft(worker)
        self._check_build(*answer.result())
        if new:
            worker.warm_up.remote()
        if not self._unconfirmed and not self.staffed.done():
            self.staffed.set_result(None)
        self._hand_out()

    def _check_build(self, node: str, build: str | None) -> None:
        if self._build and build is None:
            raise EngineError(f"decomp is not installed on node {node}. Install it in the Python that runs Ray there.")
        if self._build and build != self._build:
            raise EngineError(
                f"Node {node} has another version of decomp: its source digest is {build}, and ours is {self._build}. "
                "Install the same one on every node."
            )

    def _hand_out(self) -> None:
        while self._idle and self._waiting:
            worker = self._idle.pop()
            ticket = self._busy[worker] = self._waiting.popleft()
            self._when_answered(worker.run.remote(ticket.job), partial(self._finished, worker))

    def _finished(self, worker: ActorHandle, answer: Future[bytes]) -> None:
        if _died(answer):
            self._retry(self._busy.pop(worker))
            self._replace(worker)
            while self._idle:  # they may have gone with the same node, and would use up the job's attempts
                self._confirm(self._idle.pop(), new=False)
            return
        outcome, ticket = answer.result(), self._busy.pop(worker)
        self._idle.append(worker)
        self._hand_out()
        ticket.outcome.set_result(outcome)

    def _retry(self, ticket: _Ticket) -> None:
        ticket.deaths += 1
        if ticket.deaths < ATTEMPTS:
            self._waiting.appendleft(ticket)
            return
        advice = "If memory is short, use fewer workers; or run without Ray."
        ticket.outcome.set_exception(EngineError(f"A Ray worker died {ATTEMPTS} times on the same job. {advice}"))

    def _replace(self, worker: ActorHandle) -> None:
        ray.kill(worker)  # it may only have been out of reach
        self._start_actor()

    def _when_answered(self, call: ray.ObjectRef, handle: Callable[[Future[Any]], None]) -> None:
        call.future().add_done_callback(lambda answer: self._events.put(partial(handle, answer)))

    def _abandon(self, failure: Exception) -> None:
        with self._door:
            self._failure = failure
        for ticket in [*self._busy.values(), *self._waiting]:
            ticket.outcome.set_exception(failure)
        if not self.staffed.done():
            self.staffed.set_exception(failure)
        if ray.is_initialized():
            for worker in [*self._unconfirmed, *self._idle, *self._busy]:
                ray.kill(worker)


def _died(answer: Future[Any]) -> bool:
    """A job's own error is inside its outcome, so one that Ray reports means that decomp cannot run there."""
    error = answer.exception()
    if isinstance(error, RayTaskError):
        raise EngineError(f"A Ray worker cannot run decomp: {error.cause!r}. Install it afresh on every node.")
    return isinstance(error, RayError)


def _require_ray() -> None:
    """Starting an actor on a stopped Ray would start a new, unconfined one."""
    if not ray.is_initialized():
        _closed()


def _closed() -> None:
    raise RuntimeError("The engine or its Ray was closed before this job finished.")
