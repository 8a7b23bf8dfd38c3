"""What was derived from a system's equations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from decomp.diagnosis.signatures import fault_signatures, residual_orderings
from decomp.errors import DecompError, suggestion
from decomp.model.faults import declared_faults
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.structure.prediction import prediction_submodels
from decomp.structure.residuals import identification_submodel, residual_submodels
from decomp.structure.submodel import Submodel

EXPLANATION_FORMAT = 1


class Task(NamedTuple):
    """`inputs` are log columns or planned inputs; `tracked` are the parameters that are estimated."""

    kind: Literal["residual", "identification", "prediction"]
    name: str
    inputs: list[str]
    tracked: list[str]
    submodel: Submodel


@dataclass(frozen=True)
class Explanation:
    """Signatures and orderings are keyed by fault and direction, as in `R_p-`. Zero signatures are left out.

    An ordering is two lists: each residual of the first deviates before any of the second.
    """

    system: str
    submodels: list[Task]
    signatures: Mapping[str, Mapping[str, str]]
    orderings: Mapping[str, tuple[list[str], list[str]]]

    def only(self, name: str) -> Self:
        """With just the submodel of this name."""
        if not (chosen := [task for task in self.submodels if task.name == name]):
            raise DecompError(
                f"There is no submodel {name}. {suggestion(name, (task.name for task in self.submodels))}"
            )
        return replace(self, submodels=chosen)

    def to_dict(self) -> dict[str, Any]:
        submodels = [
            {
                "kind": task.kind,
                "name": task.name,
                "inputs": task.inputs,
                "states": list(task.submodel.states),
                "tracked": task.tracked,
                "constraints": list(task.submodel.assignments),
            }
            for task in self.submodels
        ]
        return {
            "format": EXPLANATION_FORMAT,
            "system": self.system,
            "submodels": submodels,
            "signatures": {fault: dict(signature) for fault, signature in self.signatures.items()},
            "orderings": {
                fault: {"first": first, "before": rest} for fault, (first, rest) in self.orderings.items() if rest
            },
        }


def explain(model: Model, *, local_prediction: bool = False) -> Explanation:
    """The submodels, fault signatures and residual orderings that `run` works with."""

    def task(kind: Any, name: str, submodel: Submodel) -> Task:
        tracked = [parameter for parameter in submodel.parameters if model.parameters[parameter].tracked]
        return Task(kind, name, list(map(column_name, submodel.inputs)), tracked, submodel)

    tasks = [task("residual", sensor, submodel) for sensor, submodel in residual_submodels(model).items()]
    tasks += [task("identification", fault, identification_submodel(model, fault)) for fault in declared_faults(model)]
    for event in model.events:
        pieces = prediction_submodels(model, event, local=local_prediction)
        names = [event] if len(pieces) == 1 else [f"{event}_{number}" for number in range(1, len(pieces) + 1)]
        tasks += [task("prediction", name, piece) for name, piece in zip(names, pieces, strict=True)]
    signatures = {name + direction: signature for (name, direction), signature in fault_signatures(model).items()}
    orderings = {fault: residual_orderings(model, signature) for fault, signature in signatures.items()}
    return Explanation(model.name, tasks, signatures, orderings)
