"""What a strategy is, and the checks on the groups that it returns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Protocol

from decomp.errors import ModelError, listing, suggestion
from decomp.model.faults import declared_faults
from decomp.model.groups import Group
from decomp.model.model import Model, replaced
from decomp.plugins import ExtensionPoint
from decomp.structure.causality import causal_model
from decomp.structure.residuals import group_submodels, identifying_residual, residuals_of, sensitive_residuals
from decomp.structure.strategies.plain import minimal

STRATEGIES = ExtensionPoint("strategy", "decomp.strategies", ("__call__",))
MOST_JOINT_VARIABLES = 256


class Strategy(Protocol):
    """Shares a system's sensors out among filters. Write a function of the model, and pass it as `strategy`.

    Examples:
        >>> import decomp
        >>> def all_together(model):
        ...     yield decomp.Group(model.sensors)
        >>> decomp.check_strategy(all_together)
    """

    def __call__(self, model: Model, /) -> Iterable[Group]:
        """One `Group` for each filter."""


def applied(model: Model, strategy: Strategy) -> Model:
    plain = _with_groups(model, ()) if model.groups else model
    found = strategy(plain) if callable(strategy) else None
    groups = tuple(found) if isinstance(found, Iterable) else ()
    if not groups or not all(isinstance(group, Group) for group in groups):
        raise ModelError("A strategy must be a function of the model that returns or yields at least one decomp.Group.")
    return plain if groups == tuple(minimal(plain)) else _with_groups(plain, groups)


@lru_cache(maxsize=16)
def _with_groups(model: Model, groups: tuple[Group, ...]) -> Model:
    """The same object for the same groups, so that what is derived from it is kept."""
    _check_names(model, groups)
    model = replaced(model, groups=groups)
    for group, submodel in group_submodels(model).items():
        size = len(submodel.states) + sum(model.parameters[name].tracked for name in submodel.parameters)
        if len(group.sensors) > 1 and size > MOST_JOINT_VARIABLES:
            raise ModelError(
                f"The filter of {group.name} would track {size} variables, and the limit is {MOST_JOINT_VARIABLES}: "
                "its cost grows with their cube. Choose a strategy with smaller groups."
            )
        for fault in group.faults:
            if not any(residuals_of(model)[name].group == group for name in sensitive_residuals(model)[fault]):
                raise ModelError(f"The diagnoser {group.name} cannot see its fault {fault}. Give it more sensors.")
    for fault in declared_faults(model):
        identifying_residual(model, fault)
    return model


def _check_names(model: Model, groups: Sequence[Group]) -> None:
    faults = declared_faults(model)
    for group in groups:
        if not group.sensors or (group.constraints and len(group.sensors) > 1):
            raise ModelError(f"The group {group.name!r} needs a sensor, and with constraints only one.")
        for kind, names, known in (
            (
                "sensor",
                (*group.sensors, *(name for name in group.inputs or () if name not in model.inputs)),
                model.sensors,
            ),
            ("fault", group.faults, faults),
            ("constraint", group.constraints, causal_model(model).constraints),
        ):
            for name in (name for name in names if name not in known):
                raise ModelError(
                    f"The strategy names the {kind} {name}, which {model.name} lacks. {suggestion(name, known)}"
                )
    if twice := [name for name, count in Counter(group.name for group in groups).items() if count > 1]:
        raise ModelError(f"Several groups are called {listing(twice)}. Give each a name of its own.")
    owners = Counter(fault for group in groups for fault in group.faults)
    if owners and (astray := [fault for fault in faults if owners[fault] != 1]):
        raise ModelError(f"With local diagnosers each fault belongs to exactly one, but {listing(astray)} do not.")
