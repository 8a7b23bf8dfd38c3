"""How the diagnoser consults its isolator, whether that is built in, a set of local diagnosers, or a user's."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from decomp.diagnosis import posterior
from decomp.diagnosis.announcements import Announcer
from decomp.diagnosis.case import Candidate, Case
from decomp.diagnosis.isolators.built_in import DEFAULT_TIMEOUT, BuiltInIsolator, Likelihood
from decomp.diagnosis.isolators.protocol import ISOLATORS, CaseEvidence, FaultFit, Isolator
from decomp.diagnosis.local import LocalVerdicts
from decomp.errors import DecompError, suggestion
from decomp.estimation.history import History
from decomp.model.faults import Fault, declared_faults
from decomp.model.model import Model
from decomp.plugins import blamed, name_of
from decomp.simulation.operating_points import signatures_of
from decomp.structure.residuals import sensitive_residuals
from decomp.structure.signatures import UNKNOWN

AnyIsolator: TypeAlias = Isolator | BuiltInIsolator
_ROUNDING = 1e-9


class Isolation:
    """The diagnoser's interface to a built-in isolator. If `local`, each local diagnoser judges its own faults."""

    def __init__(self, model: Model, isolator: BuiltInIsolator, local: bool = False) -> None:
        self._model, self._isolator, self.local = model, isolator, local
        self.timeout, self.weighs_evidence = isolator.timeout, isolator.weighs_evidence

    def possible_faults(self, case: Case) -> list[Fault]:
        return self._isolator.suspects(self._model, case)

    def fits_to_all_sensors(self, case: Case) -> bool:
        """Whether faults are fitted to all sensors, or only to their identification submodels.

        With no ambiguity, every sensor may help with the size.
        """
        return self.weighs_evidence or len(self.possible_faults(case)) == 1

    def probabilities(self, case: Case, candidates: Sequence[Candidate]) -> list[float]:
        return self._isolator.probabilities(candidates)


class OwnIsolation(Isolation):
    """The interface to a user's isolator, which is shown the candidates that the default one would weigh."""

    def __init__(self, model: Model, history: History, isolator: Isolator) -> None:
        super().__init__(model, Likelihood(getattr(isolator, "timeout", DEFAULT_TIMEOUT)))
        self._own, self._history, self._announcer = isolator, history, Announcer(model)
        self.weighs_evidence = bool(getattr(isolator, "weighs_evidence", False))

    def fits_to_all_sensors(self, case: Case) -> bool:
        return True

    def probabilities(self, case: Case, candidates: Sequence[Candidate]) -> list[float]:
        fits = [
            self._described(case, each, probability)
            for each, probability in zip(candidates, posterior.probabilities(candidates), strict=True)
            if each.fit.log_likelihood_ratio > -math.inf
        ]
        alarms = [self._announcer.alarm(self._time(each.sample, case), each) for each in case.deviations]
        with blamed(self._own):
            found = self._checked(self._own.isolate(CaseEvidence(alarms, fits, case.overdue))) if fits else {}
        shown = {fit.name for fit in fits}
        return [found.get(each.fault.name, 0.0) * (each.fault.name in shown) for each in candidates]

    def _described(self, case: Case, candidate: Candidate, probability: float) -> FaultFit:
        finding, fault = case.finding(candidate), candidate.fault
        symptoms = signatures_of(self._model).get((fault.name, finding.direction), {})
        reached = sensitive_residuals(self._model)[fault.name]
        # The signatures are those of a fault's beginning, and say nothing of a further change.
        signature = {r: symptoms[r].first if r in symptoms and not candidate.earlier else UNKNOWN for r in reached}
        measures = finding.onset, finding.estimate, finding.std, candidate.fit.log_likelihood_ratio, probability
        return FaultFit(fault.name, finding.direction, signature, *measures)

    def _time(self, sample: int, case: Case) -> float:
        history = self._history
        return float(history.samples(sample, sample + 1).times[0]) if sample >= history.earliest else case.detected

    def _checked(self, found: Any) -> Mapping[str, float]:
        subject, known = f"{name_of(self._own)}.isolate", declared_faults(self._model)
        if not isinstance(found, Mapping):
            raise DecompError(
                f"{subject} must return a dict of probabilities by the faults' names, not {found!r:.100}."
            )
        for name in (name for name in found if name not in known):
            raise DecompError(f"{subject} named {name!r:.100}, which is no fault. {suggestion(str(name), known)}")
        if not all(each >= 0 for each in found.values()) or sum(found.values()) > 1 + _ROUNDING:
            raise DecompError(f"{subject} must give probabilities that add up to 1 at most, not {dict(found)}.")
        return {name: float(probability) for name, probability in found.items()}


def isolation_for(model: Model, history: History, isolator: Any) -> Isolation:
    isolator, local = Likelihood() if isolator is None else isolator, any(group.faults for group in model.groups)
    if hasattr(isolator, "suspects") and not hasattr(isolator, "isolate") and not isinstance(isolator, type):
        return Isolation(model, LocalVerdicts(isolator) if local else isolator, local)
    if local:
        raise DecompError(f"Local diagnosers weigh their faults by likelihood. Leave out {name_of(isolator)}.")
    return OwnIsolation(model, history, ISOLATORS.checked(isolator))
