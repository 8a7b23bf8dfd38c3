"""Predicts each event under each hypothesis, and answers the operator's questions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from decomp.diagnosis.conclusions import Hypothesis
from decomp.engines.engine import Engine
from decomp.errors import DecompError, ModelError, suggestion
from decomp.estimation.common_error import CommonError
from decomp.logs import Log
from decomp.model.model import Model
from decomp.prognosis.competing_events import Piece, Race, arrival_race, races_of
from decomp.prognosis.forecast import Forecast, World
from decomp.prognosis.future import HORIZON, Course, Future, Turns, courses_of, ripple_turns, steps_from
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.loads.demand import Demand, LoadModel, checked, chosen_input, constant_demand
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.merge import Mixture
from decomp.prognosis.past import Duty, PastLoad
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.prognosis.predictors.predictor import Predictor
from decomp.prognosis.surrogates import Surrogates
from decomp.prognosis.unseen import NOTHING_UNSEEN, Scenario
from decomp.records import Estimate, Notice, Prediction
from decomp.structure.prediction import for_plan, planned_model, timed_events
from decomp.structure.residuals import residual_submodels
from submodels.filters.bank import Samples
from submodels.tiles import Array


class Pending(NamedTuple):
    """So many predictions, which need nothing more of the monitor. `start` sets an engine to work on them.

    Calling what that returns waits for them.
    """

    size: int
    start: Callable[[Engine], Callable[[], list[Prediction]]]


@dataclass(frozen=True)
class Brief:
    """What is to be predicted, and how. The fields are the arguments of `run`."""

    plan: Log | None = None
    load: LoadModel = field(default_factory=Past)
    until: float | None = None
    lasting: Lasting | None = None
    predictor: Predictor = field(default_factory=MonteCarlo)
    local: bool = False
    seed: int = 0


class Present(NamedTuple):
    """What a prediction starts from."""

    time: float
    usual_step: float
    hypotheses: Sequence[Hypothesis]
    common_error: CommonError
    unseen: Sequence[Scenario] = NOTHING_UNSEEN


class Prognoser:
    """`metered` lists what it needs the tracker to follow beside the sensors: planned inputs, and unwatched states.

    `ranking` is that of the latest prediction of each event.
    """

    KEPT = ("_past", "_duty", "_refused")

    def __init__(self, model: Model, brief: Brief) -> None:
        self._brief, self._courses = brief, courses_of(brief.plan)
        self._model = _driven_by(model, brief)
        self._races = races_of(self._model)
        self._inputs = list(planned_model(self._model).inputs) if self._races or brief.plan else []
        self._past, self._duty = PastLoad(self._inputs, brief.load.memory), Duty(list(model.inputs.values()))
        self._lasting_input = brief.lasting and chosen_input(brief.lasting.input, self._inputs)
        plan_end = float(brief.plan.time[-1]) if brief.plan else None
        self._end = plan_end if brief.until is None else checked("The time to last until", brief.until)
        self._refused: set[tuple[int, tuple[str, ...]]] = set()
        self.ranking: dict[str, list[str]] = {}

        watched = {state for submodel in residual_submodels(model).values() for state in submodel.states}
        unwatched = [state for state in model.states if state not in watched]
        self.metered = [*self._inputs, *unwatched] if self._races or model.reports else []

    def observe(self, samples: Samples, expected: Array) -> None:
        """Take in the next samples, and what the filters expected at each."""
        if self.metered or self._races:
            first = expected.shape[1] - len(self.metered)
            loads = expected[:, first : first + len(self._inputs)]
            self._past.add(samples.times, self._duty.working_steps(samples), loads)

    def predict(self, present: Present) -> list[Notice | Pending]:
        """Each event in each case."""
        if not self._races:
            return []
        cases = self._demands()

        def start(engine: Engine) -> Callable[[], list[Prediction]]:
            waits = []
            for case, demands in cases.items():
                future = self._future(present, demands, self._courses)
                for race in self._races:
                    forecast = self._forecast(race, present, future, self._brief.predictor, engine)
                    waits.append(partial(self._predictions, race, present, forecast, case, demands, engine))
            return lambda: [prediction for wait in waits for prediction in wait()]

        events = sum(len(race.events) for race in self._races)
        return [*self._refusals(present), Pending(len(cases) * events, start)]

    def arrival(self, present: Present, engine: Engine) -> list[Estimate]:
        """The model's reports at the end of the plan or route, or at the final event in samples where that is first."""
        if not self._model.reports or not self._past.names:
            return []
        cases = self._demands()
        demands = cases.get(None) or cases["average"]
        end = self._end
        if self._brief.until is None and demands[0].finishes:
            end = float(demands[0].legs(np.zeros((1, demands[0].dimensions))).ends[0, -2])
        if end is None or not 0 < end - present.time <= HORIZON:
            return []
        race, future = arrival_race(self._model), self._future(present, demands, self._courses, end)
        readings = self._forecast(race, present, future, MonteCarlo(), engine).readings()
        moments = zip(race.watched, (each.moments() for each in readings), strict=True)
        return [Estimate(end, name, mean, std) for name, (mean, std) in moments if mean is not None and std is not None]

    def _demands(self) -> dict[str | None, list[Demand]]:
        """For each case, the load model's demand, and the past's for any input that it leaves out."""
        cases = self._brief.load.demands(self._past)
        complete = all(len(demand.inputs) == len(self._inputs) for demand in cases.values())
        rest = [] if complete else [Past().demands(self._past)[None]]
        return {case: [demand, *rest] for case, demand in cases.items()}

    def _future(
        self, present: Present, demands: Sequence[Demand], courses: Mapping[str, Course], end: float | None = None
    ) -> Future:
        horizon = HORIZON if end is None else end - present.time
        step = self._step(present)
        turns = [each for course in courses.values() for each in course.turns]
        for demand in demands:
            planned_from = max(courses[name].at[0] if name in courses else np.inf for name in demand.inputs or [""])
            turns.append(Turns((own := ripple_turns(demand, present.time, step))[own < planned_from]))
        steps = steps_from(present.time, step, turns, bool(self._model.planned), horizon)
        return Future(self._inputs, steps, demands, courses)

    def _step(self, present: Present) -> float:
        return min(present.usual_step, self._model.max_step)

    def _forecast(self, race: Race, present: Present, future: Future, predictor: Predictor, engine: Engine) -> Forecast:
        worlds = [
            World(
                each.probability * chance,
                Surrogates(
                    self._model, self.metered, each, present.common_error, self._pieces(race, each), future, shifts
                ),
                np.random.default_rng([self._brief.seed, self._number(race), each.moment.sample]),
            )
            for each, (chance, shifts) in product(present.hypotheses, present.unseen)
        ]
        return Forecast(race, worlds, present.time, predictor, engine)

    def _predictions(
        self,
        race: Race,
        present: Present,
        forecast: Forecast,
        case: str | None,
        demands: Sequence[Demand],
        engine: Engine,
    ) -> list[Prediction]:
        predictions = {}
        for number, event in enumerate(race.events):
            left, ranking = forecast.time_left(number), forecast.ranking(number)
            if ranking:
                self.ranking[event] = ranking
            predictions[event] = replace(
                left.prediction(present.time, event, self._step(present)),
                limiting=ranking[0] if ranking else None,
                case=case,
                quantiles={f"{share:g}": left.quantile(share) for share in self._brief.predictor.probabilities},
                finishing=self._finishing(forecast, number, left, present.time),
                highest_load=self._highest_load(race, number, present, demands, engine)
                if case in (None, "average")
                else None,
            )
        return [predictions[event] for event in self._model.events if event in predictions]

    def _finishing(self, forecast: Forecast, event: int, left: Mixture, now: float) -> float | None:
        if self._brief.until is None and forecast.finishes:
            return forecast.finishing(event)
        return left.above(self._end - now) if self._end is not None and 0 < self._end - now <= HORIZON else None

    def _highest_load(
        self, race: Race, event: int, present: Present, demands: Sequence[Demand], engine: Engine
    ) -> float | None:
        if not (lasting := self._brief.lasting) or not (name := self._lasting_input):
            return None
        courses = {other: course for other, course in self._courses.items() if other != name}

        def time_left(load: float) -> Mixture:
            steady = constant_demand([name], np.array([load]), np.zeros(1))
            future = self._future(present, [steady, *demands], courses)
            return self._forecast(race, present, future, self._brief.predictor, engine).time_left(event)

        usual = next(demand.mean[list(demand.inputs).index(name)] for demand in demands if name in demand.inputs)
        typical = planned_model(self._model).inputs[name].typical or 1.0
        return lasting.highest_load(time_left, float(np.copysign(max(abs(usual), abs(typical)), typical)))

    def _refusals(self, present: Present) -> Iterator[Notice]:
        """Of a local prediction, once for each set of faults."""
        for race, hypothesis in product(self._races, present.hypotheses) if self._brief.local else ():
            if (key := (self._number(race), _fault_names(hypothesis))) not in self._refused:
                try:
                    race.pieces(key[1], True)
                except ModelError as refusal:
                    self._refused.add(key)
                    yield Notice(present.time, "prediction", f"{refusal} The coupled prediction is used.")

    def _pieces(self, race: Race, hypothesis: Hypothesis) -> list[Piece]:
        faults = _fault_names(hypothesis)
        if self._brief.local and (self._number(race), faults) not in self._refused:
            with suppress(ModelError):
                return race.pieces(faults, True)
        return race.pieces(faults, False)

    def _number(self, race: Race) -> int:
        return self._races.index(race) if race in self._races else len(self._races)


def _fault_names(hypothesis: Hypothesis) -> tuple[str, ...]:
    return tuple(candidate.fault.name for candidate in hypothesis.physical)


def _driven_by(model: Model, brief: Brief) -> Model:
    """The model whose inputs for prediction are those that the plan, the load model and the question speak of."""
    named = [each.input for each in (brief.load, brief.lasting) if each and each.input]
    given = [*(brief.plan.columns if brief.plan else ()), *named]
    if not timed_events(model) and (brief.lasting or brief.until is not None or brief.load != Past()):
        raise DecompError(f"{model.name} has no event to predict, so it has no use for a future load. Declare one.")
    for name in named:
        if name not in (known := [*model.inputs, *model.planned]):
            raise DecompError(f"{model.name} has no input {name}. {suggestion(name, known)}")
    for name, plan in model.planned.items():
        if {name, plan.replaces} <= set(given) and not {name, plan.replaces}.isdisjoint(named):
            raise DecompError(f"The load is given both as {name} and as {plan.replaces}. Use one of them throughout.")
    return for_plan(model, given)
