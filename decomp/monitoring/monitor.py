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
    """Diagnoses and predicts live, with the same records as `run`. Its other `options` are those of `run`.

    With a `state` folder it carries on from where the last monitor with that folder stopped, however that ended. It
    then ignores the rows that were seen, and repeats the latest records under their numbers.

    >>> with Monitor("cell") as monitor:
    ...     monitor.feed({"time": 0.0, "i": 0.0, "V": 4.19})
    []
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
        """Take in one row or several, as a mapping or a data frame, and return the records that are new.

        Columns are `time` and the model's own names, in its units and signs. A reading that is left out is a gap.
        Predictions are worked out in the background, and come with a later call.
        """
        given = given_rows(rows, self._columns, self._given + 1)
        self._given += len(given.stamps)
        return alone(self._live.feeding(given))

    def poll(self, wait: bool = False) -> list[Update]:
        """The predictions that have been finished since; or, if it is to `wait`, all that are due."""
        return self._live.poll(None if wait else 0.0)

    def finish(self) -> list[Update]:
        """The records that the end of a log brings: the last predictions, each fault as it stands, and tallies."""
        return self._live.finish()

    @property
    def faults(self) -> list[Finding]:
        """What is believed now, with the candidates for a fault that is not isolated yet."""
        return self._live.pipeline.findings()

    @property
    def status(self) -> Status:
        """As `Result.status`, now."""
        return self._live.pipeline.status

    @property
    def episodes(self) -> list[Episode]:
        """Every fault that has been believed so far and not withdrawn."""
        return self._live.pipeline.episodes()

    @property
    def estimates(self) -> list[Estimate]:
        """The model's reports, states and tracked parameters now."""
        return self._live.pipeline.final() if self._live.pipeline.history.received else []

    def close(self) -> None:
        """Drop the predictions that are not finished, and let go of the state folder."""
        self._live.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._live.close(delivered=error is None)
