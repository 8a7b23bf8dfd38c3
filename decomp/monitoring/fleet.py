"""Monitoring the logs of many vehicles, and ranking them."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from decomp.engines.engine import Engine, InProcess
from decomp.errors import DecompError, LogError
from decomp.logs import Log, Survey
from decomp.logs.formats.protocol import LogFormat
from decomp.logs.log import Block
from decomp.monitoring.batch import in_short_blocks, running, with_notices
from decomp.monitoring.lockstep import Task, together
from decomp.monitoring.ranking import Fleet, Vehicle
from decomp.monitoring.run_settings import RunSettings
from decomp.monitoring.serialised_model import SerialisedModel
from decomp.simulation.plans import read_plan
from decomp.structure.strategies.strategy import Strategy
from decomp.systems.decomposition import decomposed
from decomp.systems.opening import AnySystem, Opener
from submodels.compiler.loader import Loader
from submodels.tiles import WIDTH

MOST_VALUES = 20_000_000  # in one log, since each goes to a worker whole


def run_fleet(
    system: AnySystem,
    logs: Sequence[Any] | Mapping[str, Any],
    *,
    futures: Sequence[Any] = (),
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
    where: Mapping[str, object] | None = None,
    record: bool = False,
    engine: Engine | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Fleet:
    """Run each log as that of a separate vehicle, and rank the vehicles by urgency.

    A log that cannot be read stops no other: its vehicle gets the status "unreadable".

    Args:
        system: A `Model`, a `System`, a registered name such as "cell", the path of a model file, or "file.py:name".
        logs: A list of logs, or a mapping from the vehicles' names to their logs. In a list, a vehicle is named by its
            file, or else by its position from 1. A log may hold up to 20 million values.
        futures: Planned loads, as `run` takes its `future`: one for each log, one for all, or none.
        settings: The system's options and parameter values, by name, as `load` takes them.
        columns: The log's header for each variable whose column is not found by its name.
        log_format: A `LogFormat`, or its name, for files of a kind that decomp does not read by itself.
        where: Picks one battery, channel or test from a file that holds several: the value of a column, by its header.
        record: Whether to keep each vehicle's signals and evidence, for `save_report` and `plot`.
        engine: Where the vehicles run, such as an open `RayActors`. By default, in this process.
        progress: A function that is called with the logs done and the logs in all.
        **options: The other arguments of `run`, such as `every` or `filter`.

    Returns:
        The vehicles, the most urgent first.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> fleet = decomp.run_fleet(tanks, {"north": decomp.simulate(tanks), "south": log})
        >>> [(vehicle.name, vehicle.status) for vehicle in fleet.vehicles]
        [('south', 'fault'), ('north', 'healthy')]
    """
    named = _named(logs)
    if len(futures) not in (0, 1, len(named)):
        raise DecompError(f"There are {len(named)} logs and {len(futures)} plans. Give one for each, or one for all.")
    opener, run_settings, engine = (
        Opener(system, settings, columns, log_format, where),
        RunSettings(**options),
        engine or InProcess(),
    )
    plans = list(futures) if len(futures) == len(named) else [futures[0] if futures else None] * len(named)
    vehicles: list[Vehicle] = []
    started: deque[Callable[[], list[Vehicle]]] = deque()

    def collect(leave: int) -> None:
        while len(started) > leave:
            vehicles.extend(started.popleft()())
            if progress:
                progress(min(len(vehicles), len(named)), len(named))

    for group in _groups(len(named), engine.workers):
        read = [each for at in group for each in _parts(opener, run_settings.strategy, *named[at], plans[at])]
        started.append(engine.submit(partial(_run_together, read, replace(run_settings, strategy=None), record)))
        collect(leave=2 * engine.workers - 2)
    collect(leave=0)
    return Fleet.ranked(vehicles)


class _Read(NamedTuple):
    name: str
    system: SerialisedModel
    log: Log
    plan: Log | None
    origin: str | None


def _groups(count: int, workers: int) -> Iterator[range]:
    """Batches of as many vehicles as one tile holds; smaller towards the end, so that the workers finish together."""
    first = 0
    while first < count:
        size = min(WIDTH, math.ceil((count - first) / (2 * workers - 1)))
        yield range(first, first := first + size)


def _named(logs: Sequence[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    if not isinstance(logs, list | tuple | Mapping) or not logs:
        raise LogError("Give a list of one or more logs, or a dict of them by name.")
    if isinstance(logs, Mapping):
        return [(str(name), log) for name, log in logs.items()]
    return [(os.fspath(log) if isinstance(log, str | os.PathLike) else str(n), log) for n, log in enumerate(logs, 1)]


def _parts(
    opener: Opener, strategy: Strategy | str | None, name: str, source: Any, future: Any
) -> list[_Read | Vehicle]:
    """Each battery, channel or test in a file is a vehicle."""
    try:
        whole = opener.survey(source)
        named = {f"{name} ({', '.join(map('='.join, part.items()))})": part for part in whole.parts()}
        surveys = {label: opener.survey(source, part) for label, part in named.items()} or {name: whole}
    except LogError as error:
        return [Vehicle(name, None, str(error))]
    return [_read(opener, strategy, label, survey, future) for label, survey in surveys.items()]


def _read(opener: Opener, strategy: Strategy | str | None, name: str, survey: Survey, future: Any) -> _Read | Vehicle:
    try:
        model = opener.model(opener.inferred([survey]))
        log = opener.settled(model, survey)
        if log.expected_rows * len(log.bindings) > MOST_VALUES:
            raise LogError(f"{log.source}: a fleet's log holds at most {MOST_VALUES:,} values. Use `run` for this one.")
        plan = None if future is None else read_plan(model, future, beside=log)
        return _Read(name, SerialisedModel(decomposed(model, strategy)), log.read(), plan, log.first_date)
    except LogError as error:
        return Vehicle(name, None, str(error))


def _run_together(
    vehicles: Sequence[_Read | Vehicle], run_settings: RunSettings, record: bool, _: Loader
) -> list[Vehicle]:
    def task(vehicle: _Read | Vehicle) -> Task[Vehicle]:
        if isinstance(vehicle, Vehicle):
            return vehicle
        name, system, log, plan, origin = vehicle
        blocks = in_short_blocks([Block(log.time, log.columns)])
        result = yield from running(system.model, blocks, plan, run_settings, InProcess(), record, origin=origin)
        return Vehicle(name, with_notices(result, log, plan))

    return together(list(map(task, vehicles)))
