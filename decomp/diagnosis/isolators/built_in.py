"""The built-in isolators decide which faults a case's alarms leave possible, and how probable each is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from decomp.diagnosis import posterior
from decomp.diagnosis.case import Candidate, Case
from decomp.errors import DecompError
from decomp.model.faults import Fault, declared_faults
from decomp.model.model import Model
from decomp.simulation.operating_points import signatures_of
from decomp.structure.residuals import residuals_of, sensitive_residuals
from decomp.structure.signatures import UNKNOWN

DEFAULT_TIMEOUT = 120.0


class BuiltInIsolator(Protocol):
    """It also chooses which faults are worth fitting, and works on the diagnoser's own cases."""

    @property
    def timeout(self) -> float:
        """Seconds after detection at which a case is announced, with whatever ambiguity remains."""

    @property
    def weighs_evidence(self) -> bool:
        """Whether candidates are fitted to all residuals, or only to their identification submodels."""

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        """The faults to identify, each held to the directions that remain possible."""

    def probabilities(self, candidates: Sequence[Candidate]) -> list[float]: ...


@dataclass(frozen=True)
class _Timed:
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise DecompError(f"The time-out must be a positive number of seconds, not {self.timeout}.")


class Qualitative(_Timed):
    """The paper's isolator: signatures and orderings alone, with a silent residual counted as 0 at the time-out."""

    weighs_evidence = False

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        residuals = list(residuals_of(model))
        observed = {residuals[alarm.residual]: "+" if alarm.sign > 0 else "-" for alarm in case.deviations}
        first = {residuals[alarm.residual] for alarm in case.deviations if alarm.sample == case.opened}
        joint = {name for name, residual in residuals_of(model).items() if len(residual.group.sensors) > 1}
        directions: dict[str, str] = {}
        for (name, direction), signature in signatures_of(model).items():
            # A filter that reads several sensors soon passes an error on to them all, in whichever direction.
            passed_on = joint.intersection(sensitive_residuals(model)[name]) - first
            fits = all(
                residual in signature and signature[residual].first in (symbol, UNKNOWN)
                for residual, symbol in observed.items()
                if residual not in passed_on
            )
            if fits and not (case.overdue and signature.keys() - observed.keys() - joint):
                directions[name] = directions.get(name, "") + direction
        faults = declared_faults(model)
        return [faults[name]._replace(scale=faults[name].scale.towards(ways)) for name, ways in directions.items()]

    def probabilities(self, candidates: Sequence[Candidate]) -> list[float]:
        possible = [candidate.fit.log_likelihood_ratio > -math.inf for candidate in candidates]
        return [each / max(sum(possible), 1) for each in possible]


class Likelihood(_Timed):
    """One posterior over no fault, an unknown cause, and each declared fault that could have raised the first alarm."""

    weighs_evidence = True

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        residuals = list(residuals_of(model))
        first = {residuals[alarm.residual] for alarm in case.deviations if alarm.sample == case.opened}
        reach = sensitive_residuals(model)
        return [fault for name, fault in declared_faults(model).items() if not first.isdisjoint(reach[name])]

    def probabilities(self, candidates: Sequence[Candidate]) -> list[float]:
        return posterior.probabilities(candidates)
