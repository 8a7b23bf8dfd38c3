"""What computes what in a model, and where a submodel lies in that."""

import networkx as nx

from decomp.model.equation import Equation
from decomp.model.faults import declared_faults
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.structure.causality import causal_model
from decomp.structure.residuals import fault_sites
from decomp.structure.submodel import Submodel
from submodels.symbolic.equations import TIME, derivative_name


def causal_graph(model: Model, submodel: Submodel | None = None) -> nx.DiGraph:
    """A node for each variable and fault, and an edge from each cause to its effect.

    The submodel's constraints point the way that it uses them, and all others as in the model.
    docs/pictures.md lists the attributes.
    """
    causal, faults = causal_model(model), declared_faults(model)
    own = submodel or Submodel((), (), (), (), {}, {})
    equations, outputs = {**causal.constraints, **own.equations}, {**causal.output, **own.assignments}
    graph = nx.DiGraph(name=model.name)

    def link(cause: str, effect: str, kind: str, constraint: str = "", inside: bool = False) -> None:
        turned = inside and causal.output.get(constraint) == cause
        if cause not in (effect, TIME) and (not graph.has_edge(cause, effect) or (inside and kind != "fault")):
            graph.add_edge(cause, effect, kind=kind, constraint=constraint, in_submodel=inside, reversed=turned)

    graph.add_nodes_from([*model.inputs, *model.states, *outputs.values(), *own.inputs, *own.targets])
    for constraint, effect in outputs.items():
        for cause in equations[constraint].names:
            link(cause, effect, "equation", constraint, constraint in own.assignments)
    integrated = set(own.states)
    for state in model.states:
        link(derivative_name(state), state, "integration", inside=state in integrated)
    for name, fault in faults.items():
        for site in fault_sites(model, fault):
            # An infinite parameter has cut links, which its fault would restore.
            written = model.equations.get(site, equations[site]).names
            for cause in (name, *(other for other in written if other not in equations[site].names)):
                link(cause, outputs[site], "fault", site, site in own.assignments)

    roles = dict.fromkeys([*own.assignments.values(), *own.states, *own.parameters], "member")
    roles |= dict.fromkeys(main_targets(model, own), "target") | dict.fromkeys(own.inputs, "input")
    computing = {variable: equations[constraint] for constraint, variable in outputs.items()}
    for name, node in graph.nodes.items():
        kind, subject = ("fault", faults[name].subject) if name in faults else _kind_and_subject(model, name)
        node.update(
            kind=kind, subject=subject, part=_part(model, subject, computing.get(name)), role=roles.get(name, "")
        )
    return graph


def main_targets(model: Model, submodel: Submodel) -> list[str]:
    """Without those that only tell how far a sensor's model may be off."""
    sensors = [model.sensors[column_name(target)] for target in submodel.targets if target.endswith("*")]
    incidental = {name for sensor in sensors for name in sensor.model_error.names + sensor.deadband.names}
    return [target for target in submodel.targets if target not in incidental]


def _kind_and_subject(model: Model, name: str) -> tuple[str, str]:
    if name.endswith("*"):
        return "reading", column_name(name)
    if name.startswith("der("):
        return "derivative", name.removeprefix("der(").removesuffix(")")
    declared = {"input": model.inputs, "disturbance": model.disturbances, "state": model.states}
    declared |= {"parameter": model.parameters}
    return next((kind for kind, names in declared.items() if name in names), "variable"), name


def _part(model: Model, subject: str, equation: Equation | None) -> str:
    """A derived variable, such as the margin to an event, belongs where its equation does."""
    return model.part_of(subject) if subject.isidentifier() or equation is None else equation.part
