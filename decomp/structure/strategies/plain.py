"""The strategies that need no analysis."""

from collections.abc import Sequence

from decomp.model.groups import Group
from decomp.model.model import Model


def minimal(model: Model) -> list[Group]:
    """A filter for each sensor, driven by the nearest others (Daigle, Roychoudhury and Bregon, 2014)."""
    return list(map(Group, model.sensors))


def whole(model: Model) -> list[Group]:
    """One filter, driven by the system's inputs alone."""
    return [Group(model.sensors, name="global")]


def both(model: Model) -> list[Group]:
    return minimal(model) + whole(model) * (len(model.sensors) > 1)


def grouped(model: Model, groups: Sequence[Sequence[str]]) -> list[Group]:
    """These, and a filter for each sensor that they leave out."""
    named = {sensor for group in groups for sensor in group}
    return [*map(Group, groups), *(Group(sensor) for sensor in model.sensors if sensor not in named)]
