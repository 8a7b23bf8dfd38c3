"""Several logs of one machine, in order: what is learnt of its wear is carried on, and its life is predicted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.errors import DecompError, LogError
from decomp.fitting.plan import Freedom
from decomp.fitting.wear import worn_values
from decomp.logs import Log
from decomp.logs.formats.protocol import LogFormat
from decomp.model.model import Model, replaced
from decomp.monitoring.batch import run
from decomp.prognosis.duty import check_wear, working_steps
from decomp.records import Life, Result
from decomp.simulation.plans import read_plan
from decomp.structure.causality import causal_model
from decomp.systems.opening import AnySystem, as_system, open_logs
from decomp.workflows.wear import Trends, by_wear_laws, with_wear_carried, worn_states


def run_life(
    system: AnySystem,
    logs: Sequence[Any],
    *,
    futures: Sequence[Any] = (),
    duty: Any = None,
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
    where: Mapping[str, object] | None = None,
    record: bool = False,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> Life:
    """Run one machine's logs in order, follow its wear, and predict its remaining useful life.

    Each log starts from the tracked parameters that were learnt from the one before. An event that is about parameters
    alone, such as a worn capacity, is predicted from their trend, from the fourth log on. Where the model declares
    its `wear`, that trend is against use, and a state that wears is carried on and predicted by its own equation.

    Args:
        system: A `Model`, a `System`, a registered name such as "cell", the path of a model file, or "file.py:name".
        logs: A list of logs, the oldest first, each as `run` takes it.
        futures: Planned loads, as `run` takes its `future`: one for each log, one for all, or none.
        duty: The load of a typical future log, as a table like a plan. By default the latest logs are typical.
        settings: The system's options and parameter values, by name, as `load` takes them.
        columns: The log's header for each variable whose column is not found by its name.
        log_format: A `LogFormat`, or its name, for files of a kind that decomp does not read by itself.
        where: Picks one battery, channel or test from a file that holds several: the value of a column, by its header.
        record: Whether to keep the last log's signals and evidence, for `save_report` and `plot`.
        progress: A function that is called with the logs done and the logs in all.
        **options: The other arguments of `run`, such as `every` or `filter`.

    Returns:
        Each log's result, the wear after it, and the predictions of the end of life.

    Examples:
        A simulated drain clogs a little more in each log:

        >>> import decomp, sympy
        >>> h, k, q = sympy.symbols("h k q")
        >>> drain = decomp.Model(
        ...     states={h: 1.0},
        ...     parameters={k: decomp.Parameter(0.1, spread=0.003)},
        ...     inputs={q: decomp.Input(typical=0.1)},
        ...     equations={"balance": sympy.Eq(20 * decomp.der(h), q - k * h)},
        ...     sensors={"level": decomp.Sensor(h, noise=0.01)},
        ...     events={"clogged": k < 0.07},
        ... )
        >>> logs = [decomp.simulate(drain.with_values({k: 0.1 - 0.003 * n}), seed=n) for n in range(4)]
        >>> life = decomp.run_life(drain, logs)
        >>> life.predictions[-1].event, round(life.predictions[-1].p50)  # logs left
        ('clogged', 7)
    """
    declared, opened = open_logs(system, logs, settings, columns, log_format, where)
    if len(futures) not in (0, 1, len(logs)):
        raise DecompError(
            f"There are {len(logs)} logs and {len(futures)} plans. Give one plan for each, or one for all."
        )
    check_wear(declared)
    planned = None if duty is None else read_plan(declared, duty)
    if planned and not working_steps(planned).any():
        raise LogError(f"{planned.source}: a duty needs at least two rows, since its last row says when it ends.")
    trends = Trends(declared, planned, options.get("seed", 0))
    wearing = as_system(system).fit_plan(declared, settings or {}, opened.inferred, [opened[0].read()]).wearing
    model, life = declared, Life([], [], [])
    for number, table in enumerate(opened, 1):
        future = futures[min(number, len(futures)) - 1] if futures else None
        result, log = run(model, table, future=future, record=record and number == len(logs), **options), table.read()
        life.results.append(result)
        # One log that does not fit may be another machine's. Two in a row mean that this one has changed.
        if not _misfits(result) or (number > 1 and _misfits(life.results[-2])):
            model = _carried(model, log, result, wearing)
        model = with_wear_carried(model, result)
        life.worn.append({name: model.parameters[name].value for name in trends.parameters} | worn_states(model))
        for lasting in (*trends.after(model, log), *by_wear_laws(model, log, planned, number, options)):
            life.predictions.append(lasting.logs)
            life.in_time.append(lasting.seconds)
            life.in_use.extend(filter(None, [lasting.use]))
        if progress:
            progress(number, len(logs))
    return life


def _misfits(result: Result) -> bool:
    return any(warning.kind == "misfit" for warning in result.warnings)


def _carried(model: Model, log: Log, result: Result, wearing: Mapping[str, Freedom]) -> Model:
    """The model for the next log, with its wearing parameters refitted to this one.

    A parameter's spread is how far it may move from one log to the next, so that stays. A sensor's fault would pass for
    wear, so after any fault the filters' corrected estimates are taken instead.
    """
    if result.faults:
        acting = causal_model(model).mentions
        values = {
            each.name: each.mean for each in result.final if each.name in model.parameters and each.name in acting
        }
    else:
        try:
            values = worn_values(model, log, wearing)
        except LogError:  # too few valid rows to learn from
            return model
    worn = model.with_values({name: float(np.clip(v, *model.parameters[name].bounds)) for name, v in values.items()})
    # A bias belongs to the values that it was found with.
    calibration = {event: replace(each, bias=0.0) for event, each in model.calibration.items()}
    return replaced(worn, calibration=calibration) if values and calibration != model.calibration else worn
