"""Monitoring a whole log."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from decomp.diagnosis.isolation import AnyIsolator
from decomp.engines.engine import Engine, InProcess
from decomp.engines.threads import Threads
from decomp.estimation.columns import log_columns
from decomp.estimation.detectors.protocol import Detector
from decomp.estimation.filters.adapter import AnyFilter
from decomp.logs import Log, OpenLog
from decomp.logs.formats.protocol import LogFormat
from decomp.logs.log import Block
from decomp.model.model import Model
from decomp.monitoring.lockstep import Task, alone
from decomp.monitoring.outbox import Outbox
from decomp.monitoring.pipeline import Pipeline
from decomp.monitoring.run_settings import FALSE_ALARM_RATE, RunSettings
from decomp.prognosis.display import Display
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.loads.demand import LoadModel
from decomp.prognosis.predictors.predictor import Predictor
from decomp.records import Alarm, Estimate, Notice, Prediction, Result, StatusNotice, Update
from decomp.simulation.plans import read_plan
from decomp.structure.strategies.strategy import Strategy
from decomp.systems.opening import AnySystem, open_logs

Kind = TypeVar("Kind")
_BLOCK_ROWS = 512


def run(
    system: AnySystem,
    log: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    future: Any = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
    every: float = 100.0,
    load: LoadModel | str | None = None,
    until: float | None = None,
    lasting: Lasting | None = None,
    display: Display | None = None,
    strategy: Strategy | str | None = None,
    filter: AnyFilter | str | None = None,
    detector: Detector | str | None = None,
    isolator: AnyIsolator | str | None = None,
    predictor: Predictor | str | None = None,
    local_prediction: bool = False,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    seed: int = 0,
    record: bool = False,
    engine: Engine | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Diagnose a log and predict the time left. What is reported for a time uses no later row.

    `system` is a name, a path, a `System` or a `Model`, and `settings` its options and parameter values.
    `log` and `future` are files, data frames or mappings of arrays; `columns` maps variables to the log's headers.
    A prediction is made `every` so many seconds, from the planned load in `future`, or else from the `load` model,
    which by default goes by the past. Its `finishing` is for the plan's last time, or for `until` on the log's clock.
    The `strategy` says how the sensors are shared out among filters; by default each has its own.
    `false_alarm_rate` is the most that a healthy row may raise an alarm, over all sensors, if the model is right.
    `record` keeps the signals and the evidence as well, thinned, for `save_report` and `plot`.
    Without an `engine`, predictions run in threads beside the filters.
    `progress` is told the rows done and the rows in all, which is an estimate for a long text.
    """
    opened = isinstance(system, Model) and isinstance(log, OpenLog)
    model, (table,) = (system, [log]) if opened else open_logs(system, [log], settings, columns, log_format)
    assert isinstance(model, Model)
    plan = None if future is None else table.on_its_clock(read_plan(model, future))
    choices: dict[str, Any] = {
        "load": load,
        "filter": filter,
        "detector": detector,
        "isolator": isolator,
        "predictor": predictor,
    }
    run_settings = RunSettings(
        every, until=until, lasting=lasting, display=display, local_prediction=local_prediction,
        false_alarm_rate=false_alarm_rate, seed=seed, strategy=strategy, **choices,
    )  # fmt: skip

    def counted() -> Iterator[Block]:
        rows = 0
        for block in in_short_blocks(table.blocks()):
            yield block
            rows += len(block.time)
            if progress:
                progress(rows, max(rows, table.expected_rows))

    with Threads() as threads:
        result = alone(running(model, counted(), plan, run_settings, engine or InProcess(), record, engine or threads))
    if record:
        headers = {name: binding.heading.label for name, binding in table.bindings.items()}
        result = replace(result, _recording=result._recording._replace(headers=headers))
    return with_notices(result, table, plan)


def in_short_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    for time, columns in blocks:
        for rows in (slice(at, at + _BLOCK_ROWS) for at in range(0, len(time), _BLOCK_ROWS)):
            yield Block(time[rows], {name: column[rows] for name, column in columns.items()})


def running(
    model: Model,
    blocks: Iterable[Block],
    plan: Log | None,
    run_settings: RunSettings,
    engine: Engine,
    record: bool = False,
    predicting: Engine | None = None,
) -> Task[Result]:
    pipeline = Pipeline(model, plan, run_settings, engine, record)
    outbox, columns = Outbox(run_settings.display or model.display, predicting or engine), log_columns(model)
    updates: list[Update] = []
    estimates: list[Estimate] = []
    rows, start, end = 0, math.nan, math.nan
    for block in blocks:
        records = yield from pipeline.feeding(block.time, np.column_stack([block.columns[name] for name in columns]))
        estimates += _only(Estimate, records)
        updates += outbox.take()  # those of the block before, so that workers need not idle
        outbox.put(records)
        start, end, rows = start if rows else block.time[0], block.time[-1], rows + len(block.time)
    outbox.put(pipeline.finish())
    told, outlook = [update.record for update in [*updates, *outbox.take()]], pipeline.outlook()
    return Result(
        system=model.name,
        start=float(start),
        end=float(end),
        rows=rows,
        alarms=_only(Alarm, told),
        faults=pipeline.findings(),
        predictions=_only(Prediction, told),
        warnings=sorted((each for each in _only(Notice, told) if not isinstance(each, StatusNotice)), key=_order),
        set_aside=pipeline.set_aside(),
        estimates=estimates,
        final=pipeline.final(),
        outlook=outbox.previewed(outlook.predictions),
        arrival=pipeline.arrival(),
        ranking=outbox.ranking | outlook.ranking,
        _recording=pipeline.recording(),
        status=pipeline.status,
        episodes=pipeline.episodes(),
        silent=pipeline.silent,
    )


def with_notices(result: Result, *tables: Log | OpenLog | None) -> Result:
    """With what was assumed or dropped while these were read."""
    notices = [Notice(None, "log", text) for each in tables if each for text in each.notices]
    return replace(result, warnings=[*notices, *result.warnings])


def _only(kind: type[Kind], records: Iterable[object]) -> list[Kind]:
    return [record for record in records if isinstance(record, kind)]


def _order(notice: Notice) -> tuple[float, bool]:
    return math.inf if notice.time is None else notice.time, notice.kind == "time left"
