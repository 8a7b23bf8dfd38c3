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
    """An isolator that also chooses which faults are worth fitting, and works on the diagnoser's own cases."""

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
    """Isolates faults by their qualitative signatures and residual orderings alone.

    This is the isolator of Daigle, Roychoudhury and Bregon (2014). A fault stays a candidate while every alarm has the
    sign that its signature predicts. At the time-out, a residual that has raised no alarm counts as 0. The candidates
    that remain are equally probable.

    Args:
        timeout: Seconds after detection at which the diagnosis is announced, with whatever ambiguity remains. By
            default, 120.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> result = decomp.run(tanks, log, isolator=decomp.Qualitative(timeout=60))
        >>> "leak_2" in [fault.name for fault in result.faults]
        True
    """

    weighs_evidence = False

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        """The candidates: faults whose signatures match the alarms, each held to the directions that do."""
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
        """Equal shares for the candidates that could be fitted, and 0 for the others."""
        possible = [candidate.fit.log_likelihood_ratio > -math.inf for candidate in candidates]
        return [each / max(sum(possible), 1) for each in possible]


class Likelihood(_Timed):
    """Isolates faults by their posterior probabilities. This is the default isolator.

    There is one posterior over no fault, an unknown cause, and each declared fault that could have raised the first
    alarm. Each candidate is fitted to the residuals, and weighed by its likelihood and its `Prior`.

    Args:
        timeout: Seconds after detection at which the diagnosis is announced, with whatever ambiguity remains. By
            default, 120.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> (fault,) = decomp.run(tanks, log, isolator=decomp.Likelihood(timeout=60)).faults
        >>> fault.name, round(fault.probability, 2)
        ('leak_2', 1.0)
    """

    weighs_evidence = True

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        """The candidates: every fault to which a residual of the first alarm is sensitive."""
        residuals = list(residuals_of(model))
        first = {residuals[alarm.residual] for alarm in case.deviations if alarm.sample == case.opened}
        reach = sensitive_residuals(model)
        return [fault for name, fault in declared_faults(model).items() if not first.isdisjoint(reach[name])]

    def probabilities(self, candidates: Sequence[Candidate]) -> list[float]:
        """Each candidate's posterior probability. The rest belongs to no fault and to an unknown cause."""
        return posterior.probabilities(candidates)
