"""The life that is left after each of a machine's logs: by the trend of worn parameters, or by declared wear laws."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decomp.estimation import priors
from decomp.logs import Log
from decomp.model.checks import natural_order
from decomp.model.initial import initial_value
from decomp.model.model import Model, replaced
from decomp.monitoring.batch import run
from decomp.prognosis.duty import repeated, use_in, working_steps
from decomp.prognosis.merge import Mixture
from decomp.prognosis.settings import LEAST_HORIZON
from decomp.prognosis.trend import FEWEST_LOGS, use_left
from decomp.records import Prediction, Result
from decomp.structure.prediction import margin_of, timed_events
from decomp.structure.residuals import acted_on
from submodels.symbolic.equations import derivative_name
from submodels.symbolic.formula import Expression

_RECENT = 5  # logs, whose mean is the duty where none is given
_HORIZON_IN_LOGS = 1e5


class LifeLeft(NamedTuple):
    """One prediction in three units. `use` is None where none is declared."""

    logs: Prediction
    seconds: Prediction
    use: Prediction | None


class Trends:
    """Follows the margins of the events that are about `parameters` alone."""

    def __init__(self, model: Model, duty: Log | None, seed: int) -> None:
        self._duty, self._seed = duty, seed
        self._margins: dict[str, list[float]] = {
            event: [] for event in model.events if event not in timed_events(model)
        }
        self._uses: dict[str, list[float]] = {name: [] for name in model.wear}
        self._seconds: list[float] = []
        limited = (name for event in self._margins for condition in model.events[event] for name in condition.names)
        self.parameters = sorted({name for name in limited if model.parameters[name].spread}, key=natural_order)

    def after(self, model: Model, log: Log) -> Iterator[LifeLeft]:
        """The `model` has what was learnt from this log."""
        self._seconds.append(float(working_steps(log).sum()))
        for name, so_far in self._uses.items():
            so_far.append(use_in(model, name, log))
        values, number = {name: each.value for name, each in model.parameters.items()}, len(self._seconds)
        for event, margins in self._margins.items():
            local = [float(margin_of(condition).evaluate(values)) for condition in model.events[event]]
            margins.append(min(local))
            if number >= FEWEST_LOGS:
                worn = next(
                    (n for n in model.events[event][int(np.argmin(local))].names if any(self._uses.get(n, ()))), None
                )
                uses = np.array(self._uses[worn]) if worn else np.ones(number)
                left = use_left(np.array(margins), uses, np.random.default_rng([self._seed, number]))
                use, seconds = float(np.mean(uses[-_RECENT:])), float(np.mean(self._seconds[-_RECENT:]))
                if self._duty:
                    use, seconds = (
                        _use_of(model, worn, self._duty, log) if worn else use,
                        float(working_steps(self._duty).sum()),
                    )
                logs = Mixture([left / use if use else np.where(left > 0, np.inf, 0.0)], [1.0]).prediction(
                    number, event
                )
                yield LifeLeft(
                    logs, _times(logs, seconds), Mixture([left], [1.0]).prediction(number, event) if worn else None
                )


def worn_states(model: Model) -> dict[str, float]:
    return {name: initial_value(model, name) for name in model.wear if name in model.states}


def with_wear_carried(model: Model, result: Result) -> Model:
    """The next log starts from the wear that this one ended with, and from what is known by now of its rates."""
    if not (worn := worn_states(model)):
        return model
    final, states, parameters = {each.name: each for each in result.final}, dict(model.states), dict(model.parameters)
    for name in worn.keys() & final.keys():
        start, noise = Expression.of(final[name].mean), priors.process_noise(model, name)
        states[name] = replace(states[name], initial=start, spread=final[name].std, noise=noise)
    rates = set(map(derivative_name, worn))
    for name in (name for name in final if name in parameters and not rates.isdisjoint(acted_on(model, [name]))):
        value = float(np.clip(final[name].mean, *parameters[name].bounds))
        parameters[name] = replace(parameters[name], value=value, spread=final[name].std, uncertainty=())
    return replaced(model, states=states, parameters=parameters)


def by_wear_laws(
    model: Model, log: Log, duty: Log | None, number: int, options: Mapping[str, Any]
) -> Iterator[LifeLeft]:
    """The events that states of wear lead to, simulated from the log's last row under the duty, over and over."""
    causes = {name: acted_on(model, [name]) for name in worn_states(model)}
    worn = {
        event: name
        for event in timed_events(model)
        for name, reached in causes.items()
        if any(not reached.isdisjoint(condition.names) for condition in model.events[event])
    }
    if not worn or not (seconds := float(working_steps(duty or log).sum())):
        return
    horizon = options.get("horizon") or model.horizon or max(LEAST_HORIZON, _HORIZON_IN_LOGS * seconds)
    lasting = replaced(
        model, events={event: model.events[event] for event in worn}, final_event=None, reports=(), display=None
    )
    last = {"time": log.time[-1:]} | {name: column[np.isfinite(column)][-1:] for name, column in log.columns.items()}
    plan = repeated(model, duty or log, float(log.time[-1]), horizon) if model.inputs else None
    chosen = {key: options[key] for key in ("predictor", "seed", "engine") if key in options}
    for each in run(lasting, last, future=plan, horizon=horizon, **chosen).outlook:
        logs = _times(replace(each, time=number, finishing=None), 1 / seconds)
        yield LifeLeft(logs, _times(logs, seconds), _times(logs, _use_of(model, worn[each.event], duty or log, log)))


def _use_of(model: Model, name: str, duty: Log, latest: Log) -> float:
    """What the duty does not say, such as a temperature, is as it was in the latest log."""
    usual = {key: float(np.nanmean(column)) for key, column in latest.columns.items() if np.isfinite(column).any()}
    return use_in(model, name, duty, usual)


def _times(prediction: Prediction, factor: float) -> Prediction:
    """In another unit."""
    values = {name: getattr(prediction, name) for name in ("mean", "std", "p05", "p50", "p95", "horizon")}
    scaled: dict[str, Any] = {name: value * factor for name, value in values.items() if value is not None}
    return replace(prediction, **scaled)
