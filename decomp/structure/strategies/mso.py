"""Residuals from minimal structurally overdetermined sets."""

from contextlib import suppress
from itertools import islice

from decomp.errors import ModelError
from decomp.model.groups import Group
from decomp.model.model import Model
from decomp.structure.analysis.mso import mso_sets
from decomp.structure.analysis.selection import select_tests
from decomp.structure.analysis.structure import structure_of
from decomp.structure.causality import causal_model, sensor_constraint
from decomp.structure.ordering import statements_of
from decomp.structure.residuals import disturbances_in, group_submodel, residual_submodels
from decomp.structure.submodel import is_reversible

MOST_CANDIDATES = 300


def selected_mso_sets(model: Model) -> list[Group]:
    """A few that keep all the isolability of the candidates: the minimal submodels, and the first MSO sets found.

    A set counts only if it can be run: its states integrated, and each reversed equation solved in closed form.
    The minimal submodels that estimate a disturbance are no tests, but are kept for predictions.
    """
    structure, constraints = structure_of(model), causal_model(model).constraints
    minimal = {sensor: each for sensor, each in residual_submodels(model).items() if not disturbances_in(model, each)}
    groups = {frozenset(each.assignments): Group(sensor) for sensor, each in minimal.items()}
    for number, found in enumerate(islice(mso_sets(structure), MOST_CANDIDATES), 1):
        own = frozenset(name for name in found if name in constraints)
        if own not in groups and (group := _runnable(model, own, f"mso_{number}")):
            groups[own] = group
    chosen = set(map(frozenset, select_tests(structure, list(groups))))
    tests = [group for own, group in groups.items() if own in chosen]
    estimators = [Group(sensor) for sensor in model.sensors if sensor not in minimal]
    return tests + estimators if tests else list(map(Group, model.sensors))


def _runnable(model: Model, constraints: frozenset[str], name: str) -> Group | None:
    computes = causal_model(model).output
    for sensor in (sensor for sensor in model.sensors if sensor_constraint(sensor) in constraints):
        group = Group(sensor, name=name, constraints=constraints)
        with suppress(ModelError):
            submodel = group_submodel(model, group)
            turned = [(each, variable) for each, variable in submodel.assignments.items() if computes[each] != variable]
            if constraints <= submodel.assignments.keys() and all(is_reversible(model, *each) for each in turned):
                statements_of(submodel)
                return group
    return None
