"""Local diagnosers: each uses only its own residuals, to weigh its own faults against all that reach those."""

from collections.abc import Sequence
from dataclasses import dataclass

from decomp.diagnosis.case import Candidate, Case
from decomp.diagnosis.identification import Identification
from decomp.diagnosis.isolators.built_in import BuiltInIsolator, Likelihood
from decomp.errors import DecompError
from decomp.model.faults import Fault
from decomp.model.model import Model
from decomp.structure.residuals import residuals_of, sensitive_residuals


class LocalIdentification(Identification):
    """Each candidate comes with the probability that its own diagnoser gives it."""

    def fit(self, faults: Sequence[Fault]) -> list[Candidate]:
        model = self.estimator.model
        residuals, verdicts = residuals_of(model), dict[str, Candidate]()
        for group in model.groups:
            if any(fault.name in group.faults for fault in faults):
                own = {name for name, residual in residuals.items() if residual.group == group}
                others = [number for number, name in enumerate(residuals) if name not in own]
                seen = [fault for fault in faults if not own.isdisjoint(sensitive_residuals(model)[fault.name])]
                setting = self.estimator, self.detection, self.past, self.case, self.before, self.after, self.earlier
                fitted = Identification(*setting, {*self.ignored, *others}, True).fit(seen)
                for candidate, probability in zip(fitted, Likelihood().probabilities(fitted), strict=True):
                    if candidate.fault.name in group.faults:
                        verdicts[candidate.fault.name] = candidate._replace(probability=probability)
        return [verdicts[fault.name] for fault in faults]


@dataclass(frozen=True)
class LocalVerdicts:
    """Replaces the central isolator: it only collects the probabilities that the local diagnosers give."""

    isolator: BuiltInIsolator
    weighs_evidence = True

    def __post_init__(self) -> None:
        if not self.isolator.weighs_evidence:
            raise DecompError("Local diagnosers weigh their faults by likelihood. Leave out the qualitative isolator.")

    @property
    def timeout(self) -> float:
        return self.isolator.timeout

    def suspects(self, model: Model, case: Case) -> list[Fault]:
        return self.isolator.suspects(model, case)

    def probabilities(self, candidates: Sequence[Candidate]) -> list[float]:
        """If two diagnosers each claim the fault, they share it."""
        total = max(sum(candidate.probability for candidate in candidates), 1.0)
        return [candidate.probability / total for candidate in candidates]
