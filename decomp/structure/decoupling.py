"""Working round a disturbance: what it acts on is computed back from sensors, and not forward from it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from decomp.model.checks import natural_order
from decomp.model.model import Model
from decomp.model.variables import is_present_name
from decomp.structure.causality import causal_model
from decomp.structure.submodel import is_reversible


class Decoupling(NamedTuple):
    """`exposed` are the variables that the disturbances act on. Some are `recovered`, each by a reversed constraint."""

    exposed: set[str]
    recovered: dict[str, str]


def decoupling(model: Model, disturbances: Collection[str], is_given: Callable[[str], bool]) -> Decoupling:
    """Walks upstream from the given readings, one constraint in each round.

    A constraint whose own output is known gives the one exposed variable that it has. That shields all that follows
    from the variable, so the next round may find more. Only unexposed variables are used, which rules out a loop.
    """
    causal, recovered = causal_model(model), dict[str, str]()
    exposed = at_first = _exposed(model, disturbances, ())
    known = {name for name in exposed if name.endswith("*") and is_given(name)}

    def recoverable() -> Iterator[tuple[str, str]]:
        spare = {causal.computed_by[name] for name in known if name in causal.computed_by}
        for constraint in sorted(spare.difference(recovered.values()), key=natural_order, reverse=True):
            unknown = exposed.intersection(causal.constraints[constraint].names) - known
            if len(unknown) == 1 and _always_reversible(model, constraint, variable := unknown.pop()):
                yield variable, constraint

    while found := dict(recoverable()):  # of two constraints for one variable, the first by name
        recovered |= found
        known |= found.keys()
        exposed = _exposed(model, disturbances, recovered)
    return Decoupling(at_first, recovered)


def _exposed(model: Model, disturbances: Iterable[str], recovered: Collection[str]) -> set[str]:
    causal, exposed, pending = causal_model(model), set(), list(disturbances)
    while pending:
        if (name := pending.pop()) not in exposed and name not in recovered:
            exposed.add(name)
            pending += [causal.output[constraint] for constraint in causal.mentions.get(name, ())]
            if name.startswith("der("):
                pending.append(name[4:-1])
    return exposed


def _always_reversible(model: Model, constraint: str, variable: str) -> bool:
    """Without dividing by a signal, which may pass through zero. A parameter or a gain may have a fault."""
    if not is_reversible(model, constraint, variable):
        return False
    causal = causal_model(model)

    def is_constant(name: str) -> bool:
        if causal.computed_by.get(name, "").startswith("fault "):
            return is_present_name(name) or name.endswith("_gain")
        return name in model.parameters and name not in model.disturbances

    slope = causal.constraints[constraint].residual().derivative(variable)
    return all(name == variable or is_constant(name) for name in slope.names)
