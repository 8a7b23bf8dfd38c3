"""Follows the load so far, and requests predictions of the remaining useful life."""

from collections.abc import Iterator
from itertools import product

from decomp.engines.engine import Engine
from decomp.errors import DecompError, ModelError, suggestion
from decomp.model.model import Model
from decomp.prognosis.competing_events import competing_events_of
from decomp.prognosis.future import courses_of
from decomp.prognosis.loads.demand import Demand, checked, chosen_input, input_of, memory_of
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.past import Duty, PastLoad
from decomp.prognosis.pending import Pending, number_of
from decomp.prognosis.settings import PredictionSettings, Present
from decomp.records import Estimate, Notice
from decomp.structure.prediction import for_plan, planned_model, timed_events
from decomp.structure.residuals import residual_submodels
from submodels.filters.bank import Samples
from submodels.tiles import Array


class Prognoser:
    """Records the past load, and makes a `Pending` prediction on request.

    `metered` lists what the tracker must estimate beside the sensors: planned inputs, and states that are in no
    residual.
    """

    KEPT = ("_past", "_duty", "_refused")

    def __init__(self, model: Model, settings: PredictionSettings) -> None:
        self._settings, self._courses = settings, courses_of(settings.plan)
        self._model = _driven_by(model, settings)
        self._competing = competing_events_of(self._model)
        self._inputs = list(planned_model(self._model).inputs) if self._competing or settings.plan else []
        self._past, self._duty = PastLoad(self._inputs, memory_of(settings.load)), Duty(list(model.inputs.values()))
        self._lasting_input = chosen_input(settings.lasting.input, self._inputs) if settings.lasting else None
        plan_end = float(settings.plan.time[-1]) if settings.plan else None
        self._end = plan_end if settings.until is None else checked("The time to last until", settings.until)
        self._refused: set[tuple[int, tuple[str, ...]]] = set()

        watched = {state for submodel in residual_submodels(model).values() for state in submodel.states}
        unwatched = [state for state in model.states if state not in watched]
        self.metered = [*self._inputs, *unwatched] if self._competing or model.reports else []

    def observe(self, samples: Samples, expected: Array) -> None:
        """Take in the next samples, and what the filters expected at each."""
        if self.metered or self._competing:
            first = expected.shape[1] - len(self.metered)
            loads = expected[:, first : first + len(self._inputs)]
            self._past.add(samples.times, self._duty.working_steps(samples), loads)

    def predict(self, present: Present) -> list[Notice | Pending]:
        """Request a prediction of each event in each load case, after any notices of refused local prediction."""
        return [*self._refusals(present), self._pending(present)] if self._competing else []

    def arrival(self, present: Present, engine: Engine) -> list[Estimate]:
        return self._pending(present).arrival(engine) if self._model.reports and self._past.names else []

    def _pending(self, present: Present) -> Pending:
        past = self._past.frozen()
        return Pending(
            self._model, self._settings, present, self.metered, self._inputs, self._demands(past), self._courses,
            self._end, self._lasting_input, frozenset(self._refused), self._model.calibration, past,
        )  # fmt: skip

    def _demands(self, past: PastLoad) -> dict[str | None, list[Demand]]:
        """For each case, the load model's demand, and the past's for any input that it leaves out."""
        cases = self._settings.load.demands(past)
        complete = all(len(demand.inputs) == len(self._inputs) for demand in cases.values())
        rest = [] if complete else [Past().demands(past)[None]]
        return {case: [demand, *rest] for case, demand in cases.items()}

    def _refusals(self, present: Present) -> Iterator[Notice]:
        """Notices that a local prediction is not possible, once for each set of faults."""
        for competing, hypothesis in product(self._competing, present.hypotheses) if self._settings.local else ():
            if (key := (number_of(self._model, competing), hypothesis.physical_names)) not in self._refused:
                try:
                    competing.kernels(key[1], True)
                except ModelError as refusal:
                    self._refused.add(key)
                    yield Notice(present.time, "prediction", f"{refusal} The coupled prediction is used.")


def _driven_by(model: Model, settings: PredictionSettings) -> Model:
    """The model whose inputs for prediction are those that the plan, the load model and `lasting` name."""
    named = list(filter(None, map(input_of, (settings.load, settings.lasting))))
    given = [*(settings.plan.columns if settings.plan else ()), *named]
    if not timed_events(model) and (settings.lasting or settings.until is not None or settings.load != Past()):
        raise DecompError(f"{model.name} has no event to predict, so it has no use for a future load. Declare one.")
    for name in named:
        if name not in (known := [*model.inputs, *model.planned]):
            raise DecompError(f"{model.name} has no input {name}. {suggestion(name, known)}")
    for name, plan in model.planned.items():
        if {name, plan.replaces} <= set(given) and not {name, plan.replaces}.isdisjoint(named):
            raise DecompError(f"The load is given both as {name} and as {plan.replaces}. Use one of them throughout.")
    return for_plan(model, given)
