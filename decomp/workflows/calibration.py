"""Checks a fit's predictions on each of its logs in turn, with that log left out, and corrects their spread.

Each correction on a grid is judged by the interval score (Gneiting and Raftery, 2007), which is least for the true
percentiles: an interval pays for its width, and twenty times over for the distance by which it misses.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import InProcess
from decomp.estimation.columns import log_columns
from decomp.logs import Log
from decomp.model.model import Model, replaced
from decomp.model.variables import Calibration
from decomp.monitoring.lockstep import alone
from decomp.monitoring.pipeline import Pipeline
from decomp.monitoring.run_settings import RunSettings
from decomp.prognosis.competing_events import competing_events_of
from decomp.prognosis.pending import Pending
from decomp.prognosis.predictors.predictor import normal_quantiles
from decomp.simulation.plans import read_plan
from decomp.workflows.evaluate.trial import Trial
from decomp.workflows.evaluate.truth import Truth
from submodels.tiles import Array

_MOST_LOGS, _MOST_FILTERS = 12, 200  # the latter over all logs
_PREDICTIONS = 9  # in each log, a tenth of the way apart
_SCALES = 2.0 ** np.arange(-1.5, 2.1, 0.5)
_AS_IT_IS = _SCALES.tolist().index(1.0)
_ERRORS = np.append(0.0, np.geomspace(5e-4, 0.5, 25))
_NARROWING = 0.2  # of the scale's logarithm, that each log after the first can vouch for
_SAMPLES = 256
_FURTHEST = 1.5  # as a logarithm: a time that is off by more counts as off by this much
_MISS = 0.1  # the share of truths that a 90 % interval leaves out
_BLOCK_ROWS = 4096


class IntervalCheck(NamedTuple):
    """How often the 90 % intervals held the truth in so many left-out `logs`: as they were, and once corrected.

    `width` is a corrected interval's mean width, as a share of the true time left.
    """

    logs: int
    coverage: float
    corrected: float
    width: float
    calibration: Calibration


class _Question(NamedTuple):
    pending: Pending
    truth: float


def checked_intervals(
    model: Model, logs: Sequence[Log], left_out: Sequence[Mapping[str, float]], stepped: Callable[[], None]
) -> dict[str, IntervalCheck]:
    """For each event that at least two logs reach. `left_out` has the parameters as fitted without each log."""
    events = [competing.events[-1] for competing in competing_events_of(model)]
    trials = [Trial(model, log, Truth()) for log in logs] if events and len(logs) > 1 else []
    checks = {}
    for event in events:
        reaching = [number for number, trial in enumerate(trials) if trial.span(event)]
        most = min(max(_MOST_FILTERS // len(model.sensors), 2), _MOST_LOGS)
        chosen = (
            [reaching[place] for place in np.unique(np.linspace(0, len(reaching) - 1, most).round().astype(int))]
            if len(reaching) > 1
            else []
        )
        errors = []
        for number in chosen:
            if questions := list(_questions(model.with_values(left_out[number]), logs[number], trials[number], event)):
                errors.append(np.array([[_log_errors(each, event, scale) for each in questions] for scale in _SCALES]))
            stepped()
        if len(errors) > 1:
            checks[event] = _corrected(errors)
    return checks


def _questions(model: Model, log: Log, trial: Trial, event: str) -> Iterator[_Question]:
    """The log is healthy, so it is monitored with no fault to weigh. Its own load is the plan."""
    (start, end), own = trial.span(event) or (0.0, 0.0), trial.own_plan()
    sensors, inputs = (
        {name: replace(each, faults=()) for name, each in table.items()} for table in (model.sensors, model.inputs)
    )
    model = replaced(model, faults={}, priors={}, sensors=sensors, inputs=inputs, reports=(), calibration={})
    settings = RunSettings(every=(end - start) / (_PREDICTIONS + 1))
    pipeline = Pipeline(model, None if own is None else read_plan(model, own), settings, InProcess())
    rows, last = np.column_stack([log.columns[name] for name in log_columns(model)]), end - (end - start) / 11
    for first in range(0, stop := int(np.searchsorted(log.time, last)), _BLOCK_ROWS):
        block = slice(first, min(first + _BLOCK_ROWS, stop))
        for each in alone(pipeline.feeding(log.time[block], rows[block])):
            if isinstance(each, Pending) and each.present.time > start:
                yield _Question(each, end - each.present.time)


def _log_errors(question: _Question, event: str, scale: float) -> Array:
    """Equally likely values of log(predicted / true time left)."""
    pending = replace(question.pending, calibration={event: Calibration(scale=scale)})
    times = np.array(pending.time_left(event, InProcess()).samples(_SAMPLES), float)
    return np.asarray(
        np.clip(np.log(np.maximum(np.nan_to_num(times, nan=np.inf), 1e-300) / question.truth), -_FURTHEST, _FURTHEST)
    )


def _corrected(errors: Sequence[Array]) -> IntervalCheck:
    """`errors` has `[scale, prediction, sample]` for each log. A log's errors hang together, so each log counts once.

    A further log is likelier to be off than those that the correction was chosen on. So it is widened as a Student-t
    interval is, with a degree of freedom for each log.
    """
    from scipy.stats import norm, t

    weights = np.concatenate([np.full(each.shape[1], 1 / each.shape[1] / len(errors)) for each in errors])
    bias = _bias([float(np.median(each[_AS_IT_IS])) for each in errors])
    samples, scores = (
        np.concatenate(errors, axis=1) - bias,
        np.random.default_rng(0).permutation(normal_quantiles(_SAMPLES)),
    )

    def interval(scale: int, error: float) -> Array:
        return np.asarray(np.quantile(samples[scale] + error * scores, [_MISS / 2, 1 - _MISS / 2], axis=1))

    def cost(scale: int, error: float) -> float:
        low, high = interval(scale, error)
        return float(weights @ (high - low + 2 / _MISS * (np.maximum(low, 0) + np.maximum(-high, 0))))

    def coverage(scale: int, error: float, shift: float = 0.0) -> float:
        low, high = interval(scale, error) + shift
        return float(weights @ ((low <= 0) & (high >= 0)))

    allowed = np.flatnonzero(np.log(_SCALES) >= -_NARROWING * (len(errors) - 1)).tolist()
    scale, error = min(
        ((scale, error) for scale in allowed for error in _ERRORS.tolist()), key=lambda each: cost(*each)
    )
    own = float(np.exp(weights @ np.log(np.ptp(interval(scale, error), axis=0) + 1e-12))) / (2 * norm.isf(_MISS / 2))
    widening = float(t.isf(_MISS / 2, len(errors)) / norm.isf(_MISS / 2))
    error = float(f"{math.hypot(error, own * math.sqrt(widening**2 - 1)):.3g}")
    width = float(weights @ np.ptp(np.exp(interval(scale, error)), axis=0))
    calibration = Calibration(scale=float(f"{_SCALES[scale]:.3g}"), error=error, bias=float(f"{bias:.3g}"))
    return IntervalCheck(len(errors), coverage(_AS_IT_IS, 0.0, bias), coverage(scale, error), width, calibration)


def _bias(errors: Sequence[float]) -> float:
    """The logs' mean error, shrunk by as much as chance could explain: to nothing, unless they agree on it."""
    from scipy.stats import t

    mean, by_chance = float(np.mean(errors)), t.isf(_MISS, len(errors) - 1) ** 2 * np.var(errors, ddof=1) / len(errors)
    return mean - float(by_chance) / mean if mean**2 > by_chance else 0.0
