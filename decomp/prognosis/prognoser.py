"""Predicts each event under each hypothesis."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from decomp.diagnosis.diagnoser import Hypothesis
from decomp.engines.engine import Engine
from decomp.errors import ModelError
from decomp.estimation import priors
from decomp.logs import Log
from decomp.model.faults import change_values, size_name, with_faults
from decomp.model.model import Model
from decomp.prognosis.loads import PastLoad, future_inputs
from decomp.prognosis.merge import merge
from decomp.prognosis.predictors import Predictor
from decomp.records import Notice, Prediction
from decomp.structure.ordering import equations_of
from decomp.structure.prediction import drawn_loads, for_plan, planned_model, prediction_submodels
from decomp.structure.residuals import residual_submodels
from submodels.bank import Samples, Track
from submodels.compiler.build import build_kernel
from submodels.kernel import Kernel
from submodels.simulator import first_crossings
from submodels.tiles import Array


class _Local(NamedTuple):
    """A compiled prediction submodel. Its given rows are the `uncertain` values, then the `inputs`."""

    kernel: Kernel
    constants: tuple[str, ...]
    uncertain: tuple[str, ...]
    inputs: tuple[str, ...]


class Prognoser:
    """`metered` lists what it needs the tracker to follow beside the sensors: planned inputs, and unwatched states."""

    def __init__(
        self, model: Model, plan: Log | None, predictor: Predictor, local: bool, seed: int, engine: Engine
    ) -> None:
        self._model = for_plan(model, plan.columns if plan else ())
        self._plan, self._predictor, self._local, self._seed, self._engine = (
            plan,
            predictor,
            local,
            seed,
            engine,
        )
        self._compiled: dict[tuple[str, tuple[str, ...]], list[_Local]] = {}
        self._notices: list[str] = []
        self._inputs = list(planned_model(self._model).inputs)
        self._past = PastLoad(len(self._inputs))

        watched = {state for submodel in residual_submodels(model).values() for state in submodel.states}
        unwatched = [state for state in model.states if state not in watched]
        self.metered = [*self._inputs, *unwatched] if model.events else []

    def observe(self, samples: Samples, track: Track) -> None:
        if self.metered:
            first = len(self._model.sensors)
            self._past.add(samples.steps, track.expected[:, first : first + len(self._inputs)])

    def predict(
        self, time: float, usual_step: float, hypotheses: Sequence[Hypothesis]
    ) -> list[Notice | Callable[[], Prediction]]:
        """Start the workers on each event. Calling what comes back waits for the prediction."""
        first_step = min(usual_step, self._model.max_step)
        future = future_inputs(self._inputs, time, first_step, self._past.mean_and_spread(), self._plan)
        pending = []
        for number, event in enumerate(self._model.events):
            outcomes = [self._start(event, number, hypothesis, *future) for hypothesis in hypotheses]
            pending.append(partial(_merged, time, event, outcomes, [h.probability for h in hypotheses]))
        notices, self._notices = [Notice(time, "prediction", message) for message in self._notices], []
        return [*notices, *pending]

    def _start(
        self, event: str, number: int, hypothesis: Hypothesis, times: Array, inputs: Array
    ) -> Callable[[], Array]:
        # A sensor's fault changes what is known of the state, but not what will happen.
        physical = [candidate for candidate in hypothesis.candidates if not candidate.fault.of_sensor]
        pieces = self._submodels(event, tuple(candidate.fault.name for candidate in physical))
        names = list(dict.fromkeys(name for piece in pieces for name in piece.uncertain))
        unsure = np.flatnonzero(inputs[:, :, 1].any(axis=0))
        random = np.random.default_rng([self._seed, number, hypothesis.moment.sample])
        points = self._predictor.points(len(names) + len(unsure), random)
        values = dict(zip(names, self._sampled(names, hypothesis, points[:, : len(names)]).T, strict=True))
        for index, (fault, fit, *_) in enumerate(physical):
            if (name := size_name(index)) in values:
                departures = fit.departure + fit.std * points[:, names.index(name)]
                values[name] = fault.scale.size(np.clip(departures, fault.scale.lowest, fault.scale.highest))
        draws = np.zeros((len(points), len(self._inputs)))
        draws[:, unsure] = points[:, len(names) :]

        changes = change_values([candidate.change for candidate in physical])
        started = []
        for piece in pieces:
            columns = [self._inputs.index(name) for name in piece.inputs]
            job = partial(
                first_crossings,
                kernel=piece.kernel,
                constants=np.array(
                    [changes[n] if n in changes else self._model.parameters[n].value for n in piece.constants]
                ),
                starts=np.array([values[name] for name in piece.uncertain]).reshape(-1, len(points)).T,
                times=times,
                inputs=inputs[:, columns],
                draws=draws[:, columns],
            )
            started.append(self._engine.submit(job))
        # Local events share their samples of the load, so the earliest is taken within each sample.
        return lambda: self._predictor.outcomes(np.min([wait() for wait in started], axis=0) - times[0])

    def _sampled(self, names: list[str], hypothesis: Hypothesis, points: Array) -> Array:
        """The states and tracked parameters at these standard normal points, as `[sample, name]`."""
        model, moment, values = self._model, hypothesis.moment, np.zeros(points.shape)
        assert moment.latest is not None
        meters = {name: len(model.sensors) + index for index, name in enumerate(self.metered)}
        for place, name in enumerate(names):
            if name in meters:
                mean, spread = moment.latest.expected[meters[name]], moment.latest.spread[meters[name]]
                values[:, place] = mean + spread * points[:, place]
            elif parameter := model.parameters.get(name):
                values[:, place] = parameter.value + parameter.spread * points[:, place]
        for places, (mean, covariance) in moment.estimate.blocks(names):
            values[:, places] = mean + points[:, places] @ _square_root(covariance).T
        declared = [place for place, name in enumerate(names) if name in model.states or name in model.parameters]
        values[:, declared] = np.clip(values[:, declared], *priors.bounds(model, [names[p] for p in declared]).T)
        return values

    def _submodels(self, event: str, faults: tuple[str, ...]) -> list[_Local]:
        if (event, faults) not in self._compiled:
            try:
                submodels = prediction_submodels(self._model, event, faults, self._local)
            except ModelError as refusal:
                submodels = prediction_submodels(self._model, event, faults)
                self._notices.append(f"{refusal} The coupled prediction is used.")
            faulty, sizes = with_faults(self._model, faults), set(map(size_name, range(len(faults))))
            pieces = []
            for submodel in submodels:
                varying = [name for name in submodel.parameters if faulty.parameters[name].tracked or name in sizes]
                equations = equations_of(submodel, varying, held=drawn_loads(self._model, submodel))
                kernel, constants = build_kernel(equations, observing_steps=True)
                pieces.append(_Local(kernel, constants, (*submodel.states, *varying), submodel.inputs))
            self._compiled[event, faults] = pieces
        return self._compiled[event, faults]


def _merged(time: float, event: str, outcomes: list[Callable[[], Array]], probabilities: list[float]) -> Prediction:
    return merge(time, event, [wait() for wait in outcomes], probabilities)


def _square_root(covariance: Array) -> Array:
    """Through the correlations' symmetric root, which is unique and copes with bad scaling and lost rank."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    scale = np.where(spread > 0, spread, 1.0)
    strengths, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    return np.asarray(spread[:, None] * (directions * np.sqrt(np.maximum(strengths, 0.0))) @ directions.T)
