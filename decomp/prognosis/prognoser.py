"""Predicts each event under each hypothesis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from decomp.diagnosis.diagnoser import Hypothesis
from decomp.engines.engine import Engine
from decomp.errors import ModelError
from decomp.estimation.sampling import sampled
from decomp.logs import Log
from decomp.model.faults import change_values, size_name
from decomp.model.model import Model
from decomp.prognosis.loads import Duty, PastLoad, courses_of, future_inputs
from decomp.prognosis.merge import merge
from decomp.prognosis.predictors import Predictor
from decomp.prognosis.race import Finish, Piece, Race, races_of
from decomp.records import Notice, Prediction
from decomp.structure.prediction import for_plan, planned_model
from decomp.structure.residuals import residual_submodels
from submodels.bank import Samples, Track
from submodels.simulator import first_crossings
from submodels.tiles import Array

_MOST_STATES_FOR_FINE_STEPS = 100
Pending = Callable[[], list[Prediction]]


class Prognoser:
    """`metered` lists what it needs the tracker to follow beside the sensors: planned inputs, and unwatched states.

    `ranking` is that of the latest prediction of each event.
    """

    def __init__(
        self, model: Model, plan: Log | None, predictor: Predictor, local: bool, seed: int, engine: Engine
    ) -> None:
        self._model = for_plan(model, plan.columns if plan else ())
        self._predictor, self._local, self._seed, self._engine = predictor, local, seed, engine
        self._courses, self._races = courses_of(plan), races_of(self._model)
        self._compiled: dict[tuple[Race, tuple[str, ...]], list[Piece]] = {}
        self._notices: list[str] = []
        self._inputs = list(planned_model(self._model).inputs) if self._races else []
        self._past, self._duty = PastLoad(len(self._inputs)), Duty(list(model.inputs.values()))
        # A load that is worked out from a planned one is held through each step, which calls for short ones.
        self._fine = bool(self._model.planned) or len(model.states) <= _MOST_STATES_FOR_FINE_STEPS
        self.ranking: dict[str, list[str]] = {}

        watched = {state for submodel in residual_submodels(model).values() for state in submodel.states}
        unwatched = [state for state in model.states if state not in watched]
        self.metered = [*self._inputs, *unwatched] if self._races or model.reports else []

    def observe(self, samples: Samples, track: Track) -> None:
        first = len(self._model.sensors)
        self._past.add(self._duty.working_steps(samples), track.expected[:, first : first + len(self._inputs)])

    def predict(self, time: float, usual_step: float, hypotheses: Sequence[Hypothesis]) -> list[Notice | Pending]:
        """Start the workers on each event. Calling what comes back waits for the predictions."""
        first_step = min(usual_step, self._model.max_step)
        future = future_inputs(self._inputs, time, first_step, self._past.mean_and_spread(), self._courses, self._fine)
        pending = []
        for number, race in enumerate(self._races):
            started = [self._start(race, number, hypothesis, *future) for hypothesis in hypotheses]
            pending.append(partial(self._merged, time, first_step, race, started, [h.probability for h in hypotheses]))
        notices, self._notices = [Notice(time, "prediction", message) for message in self._notices], []
        return [*notices, *pending]

    def _start(
        self, race: Race, number: int, hypothesis: Hypothesis, times: Array, inputs: Array
    ) -> Callable[[], list[Finish]]:
        # A sensor's fault changes what is known of the state, but not what will happen.
        physical = [candidate for candidate in hypothesis.candidates if not candidate.fault.of_sensor]
        pieces = self._pieces(race, tuple(candidate.fault.name for candidate in physical))
        names = list(dict.fromkeys(name for piece in pieces for name in piece.uncertain))
        unsure = np.flatnonzero(inputs[:, :, 1].any(axis=0))
        random = np.random.default_rng([self._seed, number, hypothesis.moment.sample])
        points = self._predictor.points(len(names) + len(unsure), random)
        states = sampled(self._model, self.metered, hypothesis.moment, names, points[:, : len(names)])
        values = dict(zip(names, states.T, strict=True))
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
                first_ending=piece.first_ending,
            )
            started.append(self._engine.submit(job))
        return lambda: race.finishes(pieces, [wait() for wait in started])

    def _merged(
        self,
        time: float,
        step: float,
        race: Race,
        started: list[Callable[[], list[Finish]]],
        probabilities: list[float],
    ) -> list[Prediction]:
        predictions = {}
        for event, finishes in zip(race.events, zip(*(wait() for wait in started), strict=True), strict=True):
            outcomes = [self._predictor.outcomes(finish.times - time) for finish in finishes]
            if ranking := finishes[int(np.argmax(probabilities))].ranking:
                self.ranking[event] = ranking
            merged = merge(time, event, outcomes, probabilities, step)
            predictions[event] = replace(merged, limiting=ranking[0] if ranking else None)
        return [predictions[event] for event in self._model.events if event in predictions]

    def _pieces(self, race: Race, faults: tuple[str, ...]) -> list[Piece]:
        if (race, faults) not in self._compiled:
            try:
                self._compiled[race, faults] = race.pieces(faults, self._local)
            except ModelError as refusal:
                self._compiled[race, faults] = race.pieces(faults, local=False)
                self._notices.append(f"{refusal} The coupled prediction is used.")
        return self._compiled[race, faults]
