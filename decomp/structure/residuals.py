"""The submodels for diagnosis: one for each residual, and one to identify each fault."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from decomp.errors import ModelError
from decomp.model.checks import natural_order
from decomp.model.faults import Fault, declared_faults, fallible_uses, onset_name, size_name, with_faults
from decomp.model.model import Model
from decomp.model.variables import reading_name
from decomp.structure.causality import causal_model, match, sensor_constraint
from decomp.structure.submodel import Submodel, derive
from submodels.equations import TIME


def measured_submodel(model: Model, target: str, distrusted: Collection[str] = ()) -> Submodel:
    """Computes a variable, or a sensor's reading, from the inputs and all other sensors that can be trusted."""
    sensor = model.sensors.get(target[:-1]) if target.endswith("*") else None
    targets = (target, *(dict.fromkeys(sensor.model_error.names + sensor.deadband.names) if sensor else ()))
    unusable = {target, *map(reading_name, distrusted)}

    def is_given(name: str) -> bool:
        return name in model.inputs or (name.endswith("*") and name not in unusable)

    return derive(model, is_given, targets, reversible=causal_model(model).sensed)


@lru_cache(maxsize=16)
def residual_submodels(model: Model) -> Mapping[str, Submodel]:
    return {sensor: measured_submodel(model, reading_name(sensor)) for sensor in model.sensors}


@lru_cache(maxsize=16)
def follows_states(model: Model) -> frozenset[str]:
    """The variables that move between samples. The others depend on inputs alone, and hold as those do."""
    return acted_on(model, model.states)


def acted_on(model: Model, causes: Iterable[str]) -> frozenset[str]:
    """These variables, and those that follow them at once: with no state in between."""
    causal, found = causal_model(model), set(causes)
    pending = list(found)
    while pending:
        reached = {causal.output[constraint] for constraint in causal.mentions.get(pending.pop(), ())} - found
        found |= reached
        pending += reached
    return frozenset(found)


def fault_sites(model: Model, fault: Fault) -> list[str]:
    """The constraints that a fault changes."""
    if fault.of_sensor:
        return [sensor_constraint(fault.subject)]
    uses = fallible_uses(model)[fault.subject]
    return [*uses.equations, *map(sensor_constraint, uses.sensors)]


@lru_cache(maxsize=16)
def sensitive_residuals(model: Model) -> Mapping[str, tuple[str, ...]]:
    """For each fault, the residuals whose submodels it reaches."""
    users: dict[str, list[str]] = {}
    for sensor, submodel in residual_submodels(model).items():
        for constraint in submodel.assignments:
            users.setdefault(constraint, []).append(sensor)
    return {
        name: tuple(sorted({s for site in fault_sites(model, fault) for s in users.get(site, ())}, key=natural_order))
        for name, fault in declared_faults(model).items()
    }


def identifying_sensor(model: Model, fault: str) -> str:
    """The sensor with the smallest submodel that the fault reaches: fewest states, then fewest constraints."""
    residuals, subject = residual_submodels(model), declared_faults(model)[fault].subject
    if not (sensors := sensitive_residuals(model)[fault]):
        raise ModelError(
            f"No sensor can see the fault {fault}. Add a sensor that {subject} acts on, or drop the fault."
        )
    return min(sensors, key=lambda s: (len(residuals[s].states), len(residuals[s].assignments), s != subject))


def identification_submodel(model: Model, fault: str) -> Submodel:
    """Gives a fault's size from the inputs and sensors.

    Where the size is seen only through a state, no constraint can compute it; the submodel then keeps its
    causality, and the size is the value with which it follows its sensor best.
    """
    reading, size = reading_name(identifying_sensor(model, fault)), declared_faults(model)[fault].variable
    faulty = with_faults(model, (fault,))
    tracking = measured_submodel(faulty, reading)
    equations = {
        name: equation.renamed(lambda variable: fault if variable == size else variable)
        for name, equation in tracking.equations.items()
        if tracking.assignments[name] != size
    }
    inputs = tuple(sorted([*tracking.inputs, reading], key=natural_order))
    parameters = tuple(name for name in tracking.parameters if name not in (fault, size_name(0), onset_name(0)))
    try:
        assignments = match(equations, {TIME, *inputs, *parameters, *tracking.states})
    except ModelError:
        assignments = {name: tracking.assignments[name] for name in equations}
    return Submodel((fault,), inputs, tracking.states, parameters, assignments, equations)
