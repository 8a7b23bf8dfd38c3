"""A system's filters: one for each submodel, packed into banks of those that share a kernel."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from decomp.estimation import priors
from decomp.estimation.conditioning import Conditioner
from decomp.estimation.methods import FilterMethod, Unscented
from decomp.model.faults import declared_faults, with_faults
from decomp.model.groups import Group
from decomp.model.model import Model
from decomp.model.variables import UNBOUNDED, Sensor, column_name, reading_name
from decomp.structure.ordering import statements_of
from decomp.structure.residuals import (
    acted_on,
    follows_states,
    group_submodel,
    group_submodels,
    measured_submodel,
    residuals_of,
    sensitive_residuals,
)
from decomp.structure.submodel import Submodel
from submodels.bank import Bank, Belief, Cloud, side_by_side
from submodels.compiler.build import build_kernel
from submodels.equations import Equations, assign, derivative_name, needed
from submodels.formula import Expression
from submodels.kernel import Kernel
from submodels.tiles import Array, Flags, Indices

_NO_SENSOR = Sensor(Expression.of(0), noise=0.0, model_error=Expression.of(0), deadband=Expression.of(0))


def log_columns(model: Model) -> list[str]:
    """The columns of `Samples`, in order."""
    return [*model.inputs, *model.sensors]


def column_numbers(model: Model) -> dict[str, int]:
    return {name: index for index, name in enumerate(log_columns(model))}


def sensor_families(model: Model, sensors: Sequence[str] = ()) -> dict[str, list[int]]:
    """The numbers of each sensor's copies, by what their component calls it: among all, or among these."""
    families: dict[str, list[int]] = {}
    for index, sensor in enumerate(sensors or model.sensors):
        families.setdefault(model.family_of(sensor), []).append(index)
    return families


def column_noise(model: Model) -> Array:
    return np.array([*(u.noise for u in model.inputs.values()), *(y.total_noise for y in model.sensors.values())])


def conditioner_for(model: Model) -> Conditioner:
    inputs = list(model.inputs.values())
    typical = np.array([*(declared.typical for declared in inputs), *[0.0] * len(model.sensors)])
    idle = {column: declared.idle for column, declared in enumerate(inputs) if declared.idle is not None}
    return Conditioner(column_noise(model), typical, _feedthrough(model), idle)


def out_of_range(model: Model, readings: Array) -> Flags:
    lowest, highest = np.array([*[UNBOUNDED] * len(model.inputs), *(y.range for y in model.sensors.values())]).T
    return np.asarray((readings < lowest) | (readings > highest))


def _feedthrough(model: Model) -> dict[int, list[int]]:
    """For the column of each sensor that inputs act on at once, the columns of those inputs."""
    readings = {reading: column for column, reading in enumerate(model.readings(), len(model.inputs))}
    causes: dict[int, list[int]] = {}
    for index, name in enumerate(model.inputs):
        for reading in filter(readings.__contains__, acted_on(model, [name])):
            causes.setdefault(readings[reading], []).append(index)
    return dict(sorted(causes.items()))


class Filter(NamedTuple):
    """Follows one target: a sensor's reading, or a variable that is worked out from the sensors.

    Its belief is over `variables`, of which the first `carried` are states and tracked parameters.
    """

    target: str
    variables: tuple[str, ...]
    carried: int
    constants: tuple[str, ...]
    lane: Bank
    start: Belief
    resting_start: Belief

    @property
    def reads_sensor(self) -> bool:
        return bool(self.lane.sensor_columns[0] >= 0)

    @property
    def columns(self) -> list[int]:
        """Those that it reads."""
        return [column for column in self.lane.columns[0].tolist() if column >= 0]


def build_filter(healthy: Model, target: str, columns: Mapping[str, int], present: tuple[str, ...] = ()) -> Filter:
    """For one reading or other variable, from all other sensors."""
    if target.endswith("*"):
        return group_filters(healthy, Group(column_name(target)), columns, present)[0]
    submodel = measured_submodel(with_faults(healthy, present), target, _distrusted(healthy, present))
    return _filters(healthy, submodel, [target], columns, present)[0]


def group_filters(healthy: Model, group: Group, columns: Mapping[str, int], present: tuple[str, ...]) -> list[Filter]:
    """The group's filter with these faults `present`, once for each of its sensors."""
    submodel = None if present else group_submodels(healthy).get(group)
    submodel = submodel or group_submodel(with_faults(healthy, present), group, _distrusted(healthy, present))
    return _filters(healthy, submodel, list(map(reading_name, group.sensors)), columns, present)


def _distrusted(healthy: Model, present: tuple[str, ...]) -> list[str]:
    """A sensor whose readings cannot be corrected drives no filter."""
    return [fault.subject for fault in map(declared_faults(healthy).__getitem__, present) if not fault.correctable]


def _filters(
    healthy: Model, submodel: Submodel, targets: Sequence[str], columns: Mapping[str, int], present: tuple[str, ...]
) -> list[Filter]:
    model, faults = with_faults(healthy, present), map(declared_faults(healthy).__getitem__, present)
    unread = [reading_name(fault.subject) for fault in faults if fault.kind == "intermittent"]
    sensors = [model.sensors[column_name(target)] if target.endswith("*") else _NO_SENSOR for target in targets]
    statements, outputs = statements_of(submodel), []
    for target, sensor in zip(targets, sensors, strict=True):
        part = model.part_of(column_name(target)) if len(targets) > 1 else ""
        outputs += [target, f"<model error of {target}>", f"<deadband of {target}>"]
        statements += [assign(outputs[-2], sensor.model_error, part), assign(outputs[-1], sensor.deadband, part)]
    in_rates = {name for s in needed(statements, map(derivative_name, submodel.states)) for name in s.operands}
    tracked = [name for name in submodel.parameters if model.parameters[name].tracked]
    driving = [name for name in submodel.inputs if name in in_rates]
    inputs = [*driving, *(name for name in submodel.inputs if name not in in_rates)]
    kernel, constants = build_kernel(Equations(tuple(statements), submodel.states, (*tracked, *inputs), tuple(outputs)))

    carried = [*submodel.states, *tracked]
    first = _first_knowledge(model, carried, len(submodel.states), len(driving))
    read = np.array([columns[column_name(t)] if t.endswith("*") and t not in unread else -1 for t in targets], np.int64)
    noise = np.array([sensor.total_noise for sensor in sensors])
    filters = []
    for place, (target, sensor) in enumerate(zip(targets, sensors, strict=True)):
        lane = Bank(
            kernel,
            model.max_step,
            constants=np.array([[model.parameters[name].value for name in constants]], dtype=float),
            input_columns=np.array([[columns[column_name(name)] for name in inputs]], dtype=np.int64),
            sensor_columns=read[place : place + 1],
            sensor_noise=noise[place : place + 1],
            process_noise=first.process_noise,
            bounds=first.bounds,
            tolerance=np.array([sensor.tolerance]),
            forgetting=first.forgetting,
            doubts=first.doubts,
            smooth=tuple(index for index, name in enumerate(driving) if name in follows_states(healthy)),
        )
        if len(targets) > 1:
            lane = lane._replace(joint_columns=read[None], joint_noise=noise[None], places=np.array([place]))
        filters.append(Filter(target, (*carried, *driving), len(carried), constants, lane, first.start, first.resting))
    return filters


class _FirstKnowledge(NamedTuple):
    """The arrays of a filter that follow from what is declared of its variables."""

    start: Belief
    resting: Belief
    process_noise: Array
    bounds: Array
    forgetting: Array
    doubts: Array


def _first_knowledge(model: Model, carried: Sequence[str], states: int, driving: int) -> _FirstKnowledge:
    """Worked out once for all copies that are declared alike, which then share the arrays."""
    known, likeness = _known_alike(model.amendment.base if model.amendment else model), priors.likeness(model, carried)
    if (likeness, driving) not in known:
        start, resting = (
            Belief(*(np.pad(part, (0, driving))[None] for part in priors.prior(model, carried, resting)))
            for resting in (False, True)
        )
        known[likeness, driving] = _FirstKnowledge(
            start,
            resting,
            np.diag([priors.wander(model, name) ** 2 for name in carried])[None],
            priors.bounds(model, carried)[None],
            np.pad(resting.covariance[0, :states, :states], (0, len(carried) - states + driving))[None],
            np.pad(priors.doubts(model, carried), ((0, 0), (0, driving)))[None],
        )
    return known[likeness, driving]


@lru_cache(maxsize=16)
def _known_alike(healthy: Model) -> dict[Hashable, _FirstKnowledge]:
    """A store that lasts as long as the model is in use."""
    return {}


@lru_cache(maxsize=64)
def filters_of(model: Model, metered: tuple[str, ...], present: tuple[str, ...] = ()) -> tuple[Filter, ...]:
    """One for each residual, and then one for each `metered` variable."""
    columns, residuals = column_numbers(model), residuals_of(model)
    reached = {residuals[name].group for fault in present for name in sensitive_residuals(model)[fault]}
    healthy, filters = filters_of(model, metered, ()) if present else (), list[Filter]()
    for group in group_submodels(model):
        unchanged = healthy[len(filters) : len(filters) + len(group.sensors)] if group not in reached else ()
        filters += unchanged or group_filters(model, group, columns, present)
    return (*filters, *(build_filter(model, target, columns, present) for target in metered))


class FilterSet:
    """Filters in a fixed order. `members[b]` lists which of them fill bank b; beliefs come one for each bank."""

    def __init__(
        self, filters: Sequence[Filter], values: Mapping[str, float], method: FilterMethod | None = None, seed: int = 0
    ) -> None:
        """`values` overrides constants by name."""
        self.filters, self._seed = filters, seed
        self.method: FilterMethod = method or Unscented()
        groups: dict[tuple[Kernel, tuple[int, ...], int], list[int]] = {}
        for index, each in enumerate(filters):
            groups.setdefault((each.lane.kernel, each.lane.smooth, each.lane.doubts.shape[1]), []).append(index)
        self.members = [np.array(group) for group in groups.values()]
        self.banks = []
        for group in self.members:
            bank = Bank.joined([filters[index].lane for index in group])
            for lane, index in enumerate(group):
                for name in values.keys() & filters[index].constants:
                    bank.constants[lane, filters[index].constants.index(name)] = values[name]
            self.banks.append(bank)

    @cached_property
    def places(self) -> dict[int, tuple[int, int]]:
        """Each filter's bank and lane."""
        return {
            index: (bank, lane) for bank, group in enumerate(self.members) for lane, index in enumerate(group.tolist())
        }

    def packed(self, beliefs: Sequence[Belief | Cloud]) -> list[Belief | Cloud]:
        """From one belief for each filter to one for each bank."""
        return [side_by_side([beliefs[index] for index in group]) for group in self.members]

    def first_beliefs(self, resting: bool = False) -> list[Belief | Cloud]:
        starts = self.packed([each.resting_start if resting else each.start for each in self.filters])
        return [
            self.started(bank, start.gaussian, [self.filters[index].target for index in group], 0)
            for bank, start, group in zip(self.banks, starts, self.members, strict=True)
        ]

    def started(self, bank: Bank, belief: Belief, targets: Sequence[str], sample: int) -> Belief | Cloud:
        """In the method's own form. A filter's random numbers depend on the seed, its target and the sample alone."""
        keys = b"".join(hashlib.sha256(f"{self._seed} {target}".encode()).digest()[:8] for target in targets)
        return self.method.start(bank, belief, np.frombuffer(keys, "<u8"), sample)


class Estimate:
    """What a set of filters believes at one moment, by name."""

    def __init__(self, filters: FilterSet, beliefs: Sequence[Belief | Cloud]) -> None:
        self.filters, self.beliefs = filters, beliefs

    def for_filters(self, others: FilterSet, sample: int) -> Estimate:
        """The same knowledge, before that sample number, arranged for the filters of another hypothesis."""
        changed = {}
        for index, (new, old) in enumerate(zip(others.filters, self.filters.filters, strict=True)):
            if new.variables != old.variables:
                mean, covariance = self.joint(new.variables, Belief(new.start.mean[0], new.start.covariance[0]))
                changed[index] = others.started(new.lane, Belief(mean[None], covariance[None]), [new.target], sample)

        def runs(group: Indices) -> Iterator[Belief | Cloud]:
            """Lanes that come from one bank are taken together."""
            for bank, run in groupby(group.tolist(), lambda i: None if i in changed else self.filters.places[i][0]):
                if bank is None:
                    yield from (changed[index] for index in run)
                else:
                    yield self.beliefs[bank].lanes([self.filters.places[index][1] for index in run])

        return Estimate(others, [side_by_side(list(runs(group))) for group in others.members])

    def joint(self, names: Sequence[str], otherwise: Belief) -> Belief:
        """One Gaussian over the names; `otherwise` supplies those that no filter holds."""
        mean, covariance = otherwise.mean.copy(), otherwise.covariance.copy()
        for rows, block in self.blocks(names):
            covariance[rows, :] = covariance[:, rows] = 0.0
            mean[rows], covariance[np.ix_(rows, rows)] = block
        return Belief(mean, covariance)

    def blocks(self, names: Iterable[str]) -> Iterator[tuple[list[int], Belief]]:
        """Independent Gaussians, each with its places among the names. The surest filter speaks for each name."""
        for places, belief, columns in self.sources(names):
            yield places, Belief(belief.mean[0, columns], belief.covariance[0][np.ix_(columns, columns)])

    def sources(self, names: Iterable[str]) -> Iterator[tuple[list[int], Belief | Cloud, list[int]]]:
        """For each filter that speaks for any names: their places, its one lane, and their places in that."""
        groups: dict[int, list[tuple[int, int]]] = {}
        for place, name in enumerate(names):
            if name in self._holders:
                _, holder, column = self._holders[name]
                groups.setdefault(holder, []).append((place, column))
        for holder, pairs in groups.items():
            places, columns = map(list, zip(*pairs, strict=True))
            yield places, self._lane_of(holder), columns

    def held_by(self, index: int) -> Iterator[tuple[str, float, float]]:
        """The name, mean and variance of each of one filter's variables."""
        (mean,), (covariance,) = self._lane_of(index).gaussian
        return zip(self.filters.filters[index].variables, mean.tolist(), np.diag(covariance).tolist(), strict=True)

    def _lane_of(self, index: int) -> Belief | Cloud:
        bank, lane = self.filters.places[index]
        return self.beliefs[bank].lanes(slice(lane, lane + 1))

    @cached_property
    def _holders(self) -> dict[str, tuple[float, int, int]]:
        variances = [np.diagonal(belief.covariance, axis1=1, axis2=2).tolist() for belief in self.beliefs]
        holders: dict[str, tuple[float, int, int]] = {}
        for index, each in enumerate(self.filters.filters):
            bank, lane = self.filters.places[index]
            for column, (name, variance) in enumerate(zip(each.variables, variances[bank][lane], strict=True)):
                holders[name] = min(holders.get(name, (np.inf, index, column)), (variance, index, column))
        return holders
