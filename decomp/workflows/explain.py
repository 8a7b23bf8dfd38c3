"""`explain`: what was derived from a system's equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from decomp.errors import DecompError, ModelError, suggestion
from decomp.model.displayed import Displayed
from decomp.model.faults import declared_faults
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.simulation.operating_points import signatures_of
from decomp.structure.modes import in_mode, modes_of
from decomp.structure.prediction import prediction_submodels, timed_events
from decomp.structure.residuals import Reach, disturbance_reach, group_submodels, identification_submodel
from decomp.structure.signatures import Signature, residual_orderings
from decomp.structure.strategies.strategy import Strategy
from decomp.structure.submodel import Submodel
from decomp.systems.decomposition import decomposed

EXPLANATION_FORMAT = 1


class Task(NamedTuple):
    """`inputs` are log columns or planned inputs; `tracked` are the parameters that are estimated."""

    kind: Literal["residual", "identification", "prediction"]
    name: str
    inputs: list[str]
    tracked: list[str]
    submodel: Submodel

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "name": self.name,
            "inputs": self.inputs,
            "sensors": [column_name(target) for target in self.submodel.targets if target.endswith("*")],
            "states": list(self.submodel.states),
            "tracked": self.tracked,
            "constraints": list(self.submodel.assignments),
        }


class Mode(NamedTuple):
    """What the residual submodels come down to in one position of the switches, or the `problem` with it."""

    switches: Mapping[str, float]
    submodels: list[Task]
    problem: str | None = None


@dataclass(frozen=True)
class Explanation(Displayed):
    """Signatures and orderings are keyed by fault and direction, as in `R_p-`. Zero signatures are left out.

    An ordering is two lists: each residual of the first deviates before any of the second.
    """

    system: str
    submodels: list[Task]
    signatures: Mapping[str, Signature]
    orderings: Mapping[str, tuple[list[str], Sequence[str]]]
    modes: list[Mode]
    disturbances: Mapping[str, Reach] = field(default_factory=dict)

    def only(self, name: str) -> Self:
        """With just the submodel of this name."""
        if not (chosen := [task for task in self.submodels if task.name == name]):
            raise DecompError(
                f"There is no submodel {name}. {suggestion(name, (task.name for task in self.submodels))}"
            )
        return replace(self, submodels=chosen)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": EXPLANATION_FORMAT,
            "system": self.system,
            "submodels": [task.to_dict() for task in self.submodels],
            "disturbances": {name: reach._asdict() for name, reach in self.disturbances.items()},
            "modes": [
                {"switches": dict(switches), "submodels": [task.to_dict() for task in tasks], "problem": problem}
                for switches, tasks, problem in self.modes
            ],
            "signatures": {
                fault: {residual: symptom.first for residual, symptom in signature.items()}
                for fault, signature in self.signatures.items()
            },
            "shapes": {
                fault: {residual: {"magnitude": s.magnitude, "slope": s.slope} for residual, s in signature.items()}
                for fault, signature in self.signatures.items()
            },
            "orderings": {
                fault: {"first": first, "before": list(rest)} for fault, (first, rest) in self.orderings.items() if rest
            },
        }


def explain(model: Model, *, strategy: Strategy | str | None = None, local_prediction: bool = False) -> Explanation:
    """The submodels, fault signatures and residual orderings that `run` works with."""
    model = decomposed(model, strategy)

    def task(kind: Any, name: str, submodel: Submodel) -> Task:
        tracked = [parameter for parameter in submodel.parameters if model.parameters[parameter].tracked]
        return Task(kind, name, list(map(column_name, submodel.inputs)), tracked, submodel)

    def residuals(of: Model) -> list[Task]:
        return [task("residual", group.name, submodel) for group, submodel in group_submodels(of).items()]

    def mode(switches: Mapping[str, float]) -> Mode:
        try:
            return Mode(switches, residuals(in_mode(model, switches)))
        except ModelError as error:
            return Mode(switches, [], str(error))

    tasks = residuals(model)
    tasks += [task("identification", fault, identification_submodel(model, fault)) for fault in declared_faults(model)]
    for event in timed_events(model):
        pieces = prediction_submodels(model, event, local=local_prediction)
        names = [event] if len(pieces) == 1 else [f"{event}_{number}" for number in range(1, len(pieces) + 1)]
        tasks += [task("prediction", name, piece) for name, piece in zip(names, pieces, strict=True)]
    signatures = {name + direction: signature for (name, direction), signature in signatures_of(model).items()}
    orderings = {fault: residual_orderings(model, signature) for fault, signature in signatures.items()}
    return Explanation(
        model.name, tasks, signatures, orderings, list(map(mode, modes_of(model))), disturbance_reach(model)
    )
