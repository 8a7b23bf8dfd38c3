"""Local diagnosers, after Bregon, Daigle, Roychoudhury, Biswas, Koutsoukos and Pulido (2014)."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from decomp.model.faults import declared_faults
from decomp.model.groups import Group
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.structure.residuals import group_submodel, identifying_residual, sensitive_residuals
from decomp.structure.signatures import UNKNOWN, OperatingPoints, Symptom, Symptoms

Way = tuple[str, str]  # a fault and its direction
_SILENT = Symptom("0", "0", "0")


def local_diagnosers(model: Model, points: OperatingPoints) -> list[Group]:
    """Each fault starts with the minimal submodel that identifies it. Others are merged into that, one at a time, until
    its signatures tell its faults from every fault that the global model's would.

    The choice is greedy: the neighbour that settles the most pairs, and of those the first.
    """
    faults, symptoms = declared_faults(model), Symptoms(model, points)
    ways = [(name, direction) for name, fault in faults.items() for direction in fault.directions]
    owned: dict[str, list[str]] = {sensor: [] for sensor in model.sensors}
    for name in faults:
        owned[identifying_residual(model, name)].append(name)

    @cache
    def signatures(sensors: tuple[str, ...]) -> dict[Way, list[Symptom]]:
        submodel, found = group_submodel(model, Group(sensors)), dict[Way, list[Symptom]]()
        for name, fault in faults.items():
            rising = [symptoms.of(fault, submodel, sensor) or _SILENT for sensor in sensors]
            found |= {(name, "+"): rising, (name, "-"): [symptom.opposite() for symptom in rising]}
        return found

    def unsettled(sensors: Sequence[str], pairs: Iterable[tuple[Way, Way]]) -> list[tuple[Way, Way]]:
        known = signatures(tuple(sensors))
        return [(own, other) for own, other in pairs if not any(map(_differ, known[own], known[other]))]

    def neighbours(sensors: Sequence[str], pairs: Sequence[tuple[Way, Way]]) -> Iterator[str]:
        """Those that drive it, and those that the faults in doubt reach; failing those, any."""
        inputs = (column_name(name) for name in group_submodel(model, Group(sensors)).inputs if name.endswith("*"))
        near = {*inputs, *(s for pair in pairs for name, _ in pair for s in sensitive_residuals(model)[name])}
        near = near.difference(sensors) or model.sensors.keys() - sensors
        return (sensor for sensor in model.sensors if sensor in near)

    merged: dict[tuple[str, ...], list[str]] = {}
    for start, own in owned.items():
        sensors = [start]
        pairs = [(a, b) for a in ways if a[0] in own for b in ways if b[0] != a[0]]
        if unsettled(sensors, pairs):
            hopeless = set(unsettled(list(model.sensors), pairs))
            pairs = [pair for pair in pairs if pair not in hopeless]
        while open_pairs := unsettled(sensors, pairs):
            sensors.append(min(neighbours(sensors, open_pairs), key=lambda s: len(unsettled([*sensors, s], pairs))))
        merged.setdefault(tuple(s for s in model.sensors if s in sensors), []).extend(own)
    return [Group(sensors, name="+".join(sensors), faults=own) for sensors, own in merged.items()]


def _differ(first: Symptom, second: Symptom) -> bool:
    """In the jump, the slope, or whether and which way it moves at all."""
    if (first == _SILENT) != (second == _SILENT):
        return True
    return any(a != b and UNKNOWN not in (a, b) for a, b in zip(first, second, strict=True))
