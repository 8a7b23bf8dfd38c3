"""The live monitor that programs use."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from decomp.engines.engine import Engine, InProcess
from decomp.estimation.columns import log_columns
from decomp.logs.given import given_rows
from decomp.logs.rows import Clock
from decomp.monitoring.checkpoints.folder import StateFolder
from decomp.monitoring.live import Live
from decomp.monitoring.lockstep import alone
from decomp.monitoring.run_settings import RunSettings
from decomp.records import Episode, Estimate, Finding, Status, Update
from decomp.simulation.plans import read_plan
from decomp.systems.opening import AnySystem, as_system
from decomp.systems.system import checked_model


class Monitor:
    """Diagnoses and predicts live, from rows as they come, with the same records as `run`.

    Use it in a `with` block, or call `close` at the end.

    Args:
        system: A `Model`, a `System`, a registered name such as "cell", the path of a model file, or "file.py:name".
        settings: The system's options and parameter values, by name, as `load` takes them.
        future: The planned load, as for `run`.
        state: A folder for checkpoints. The monitor carries on from where the last one with that folder stopped,
            however that ended. It then ignores the rows that were seen, and repeats the latest records under their
            numbers.
        engine: Where the work runs, such as an open `RayActors`. By default, in this process.
        **options: The arguments of `run` that say what to predict and by which methods, and its `seed`.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> with decomp.Monitor(tanks) as monitor:
        ...     for rows in log.iter_slices(100):
        ...         for update in monitor.feed(rows):
        ...             if update.type == "alarm":
        ...                 print(update.record)
        ...     print(monitor.status, monitor.faults[0].name)
        Alarm(time=203.0, residual='level_2', symbol='-')
        fault leak_2
    """

    def __init__(
        self,
        system: AnySystem,
        *,
        settings: Mapping[str, Any] | None = None,
        future: Any = None,
        state: str | os.PathLike[str] | None = None,
        engine: Engine | None = None,
        **options: Any,
    ) -> None:
        self.model = checked_model(as_system(system), settings or {})
        plan = None if future is None else read_plan(self.model, future)
        run_settings, self._columns = RunSettings(**options), log_columns(self.model)
        folder = None if state is None else StateFolder(Path(state)).locked()
        self._live = Live(self.model, plan, run_settings, engine or InProcess(), Clock(), folder)
        self._given = 0

    def feed(self, rows: Any) -> list[Update]:
        """Take in one row or several, and return the records that are new.

        Predictions are computed in the background, and come with a later call.

        Args:
            rows: A mapping or a data frame. Its columns are `time` and the model's own names, in its units and signs. A
                reading that is left out is a gap.

        Returns:
            The new alarms, faults, predictions and warnings.
        """
        given = given_rows(rows, self._columns, self._given + 1)
        self._given += len(given.stamps)
        return alone(self._live.feeding(given))

    def poll(self, wait: bool = False) -> list[Update]:
        """The predictions that have finished since the last call. With `wait`, it waits for all that are due."""
        return self._live.poll(None if wait else 0.0)

    def finish(self) -> list[Update]:
        """The records that the end of a log brings: the last predictions, each fault as it stands, and tallies."""
        return self._live.finish()

    @property
    def faults(self) -> list[Finding]:
        """The faults that are believed now, with every candidate for a fault that is not isolated yet."""
        return self._live.pipeline.findings()

    @property
    def status(self) -> Status:
        """The status now: "fault", "unexplained", "unmonitored" or "healthy", as in a `Result`."""
        return self._live.pipeline.status

    @property
    def episodes(self) -> list[Episode]:
        """Every fault that has been believed so far and not withdrawn."""
        return self._live.pipeline.episodes()

    @property
    def estimates(self) -> list[Estimate]:
        """The present estimates of the model's reports, states and tracked parameters."""
        return self._live.pipeline.final() if self._live.pipeline.history.received else []

    def close(self) -> None:
        """Drop the predictions that are not finished, and unlock the state folder."""
        self._live.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._live.close(delivered=error is None)
