"""Numbers and queues the output records. Others do not wait for a prediction that is still being computed."""

import copy
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import NamedTuple

from decomp.engines.engine import Engine, InProcess
from decomp.engines.worker import Job, T
from decomp.logs.clock import dated
from decomp.monitoring.pipeline import Elapsed, Record
from decomp.prognosis.display import Countdown, Display
from decomp.prognosis.pending import Pending, Predicted
from decomp.records import Estimate, Prediction, Update

MOST_WAITING = 1024  # predictions; beyond that, rows wait for them


class _Started(NamedTuple):
    first: int  # the number of its first prediction
    result: Callable[[], Predicted]
    future: Future[Predicted] | None


class Outbox:
    """The queue of output records. Each is numbered as it is put in, however long any prediction takes.

    With a countdown, each prediction is followed by a spare number for a warning.
    In the `background`, predictions run in threads and leave a worker free for the filters.
    """

    KEPT = ("_countdown", "_spares")  # as of the records that were taken out

    def __init__(
        self, display: Display | None, engine: Engine, background: bool = False, vehicle: str | None = None
    ) -> None:
        self._engine, self._background, self._vehicle = engine, background, vehicle
        self._numbers_each = 2 if display and display.warn_at is not None else 1
        self.issued = 0
        self.origin: str | None = None  # as the pipeline's
        self.ranking: dict[str, list[str]] = {}  # of the latest prediction of each event that has been taken out
        self._countdown, self._displayed = Countdown(display or Display()), display is not None
        self._spares: list[int] = []
        self._ready: list[Update] = []
        self._waiting: deque[_Started | Elapsed | Callable[[], None]] = deque()
        self._predictions = 0

    @property
    def idle(self) -> bool:
        return not self._waiting and not self._ready

    def put(self, records: Iterable[Record]) -> None:
        for each in records:
            if isinstance(each, Pending):
                self._waiting.append(self._start(each))
                self.issued += each.size * self._numbers_each
                self._predictions += 1
            elif isinstance(each, Elapsed):
                self._waiting.append(each)
            elif not isinstance(each, Estimate):
                self.issued += 1
                self._ready.append(Update(self.issued, each, self._vehicle))

    def then(self, action: Callable[[], None]) -> None:
        """Have this called as the last record that has been put in so far is taken out."""
        self._waiting.append(action)

    def take(self, seconds: float | None = 0.0) -> list[Update]:
        """The records that are ready, after waiting so long for a prediction; or, with None, all."""
        while self._waiting:
            first = self._waiting[0]
            if isinstance(first, _Started):
                if first.future and not first.future.done() and self._predictions <= MOST_WAITING:
                    if seconds == 0 or not wait([first.future], seconds).done:
                        break
                    seconds = seconds and 0.0
                self._predicted(first.first, first.result())
            elif isinstance(first, Elapsed):
                with dated(self.origin):
                    warnings = self._countdown.warnings(first.times)
                self._ready += [
                    Update(spare, each, self._vehicle) for each, spare in zip(warnings, self._spares, strict=False)
                ]
                del self._spares[: len(warnings)]
            else:
                first()
            self._waiting.popleft()
        ready, self._ready = self._ready, []
        return sorted(ready, key=lambda update: update.number) if len(ready) > 1 else ready

    def previewed(self, predictions: list[Prediction]) -> list[Prediction]:
        """The predictions as the countdown would display them next, without changing it."""
        return list(map(copy.deepcopy(self._countdown).shown, predictions)) if self._displayed else predictions

    def cancel(self) -> None:
        for each in self._waiting:
            if isinstance(each, _Started) and each.future:
                each.future.cancel()

    def _start(self, pending: Pending) -> _Started:
        if not self._background:
            return _Started(self.issued + 1, pending.start(self._engine), None)
        spare = self._engine.workers - 1
        engine = _OneJobAtATime(self._engine) if spare else InProcess()
        future = _threads(spare or 1).submit(lambda: pending.start(engine)())
        return _Started(self.issued + 1, future.result, future)

    def _predicted(self, first: int, predicted: Predicted) -> None:
        predictions = predicted.predictions
        self.ranking |= predicted.ranking
        shown = map(self._countdown.shown, predictions) if self._displayed else predictions
        self._ready += [Update(number, each, self._vehicle) for number, each in enumerate(shown, first)]
        self._spares = list(range(first + len(predictions), first + self._numbers_each * len(predictions)))
        self._predictions -= 1


class _OneJobAtATime:
    workers = 1

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def submit(self, job: Job[T]) -> Callable[[], T]:
        result = self._engine.submit(job)()
        return lambda: result


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    """All of a fleet's monitors share them."""
    return ThreadPoolExecutor(count, "decomp-prediction")
