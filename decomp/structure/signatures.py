"""Fault signatures: which way each residual first moves after each fault, read off the equations' derivatives."""

from collections import ChainMap
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from decomp.model.equation import Equation
from decomp.model.faults import Fault, declared_faults, with_faults
from decomp.model.model import Model
from decomp.model.variables import present_name, reading_name
from decomp.structure.causality import causal_model
from decomp.structure.residuals import (
    fault_sites,
    residual_submodels,
    residuals_of,
    sensitive_residuals,
)
from decomp.structure.submodel import Submodel, cut_down
from submodels.symbolic.equations import derivative_name
from submodels.symbolic.formula import Expression
from submodels.tiles import Array

UNKNOWN = "unknown"
_NUDGE = 1e-5
_OPPOSITE = {"+": "-", "-": "+"}


class Symptom(NamedTuple):
    """A residual's jump at the onset, its slope just after, and the way it `first` moves, however smoothly."""

    magnitude: str
    slope: str
    first: str

    def opposite(self) -> "Symptom":
        return Symptom(*(_OPPOSITE.get(symbol, symbol) for symbol in self))


Signature = Mapping[str, Symptom]  # by residual
Signatures = Mapping[tuple[str, str], Signature]  # by fault and direction
OperatingPoints = dict[str, Array]  # each variable's value at each point


def fault_signatures(model: Model, points: OperatingPoints) -> Signatures:
    """For each fault and direction, the symptom in each residual that it reaches: reading minus expectation.

    A fault's effect is followed through the residual's linearised submodel, past as few integrators as it takes
    to reach the sensor. That is done at each of the operating `points`; where they disagree, the
    symbol is "unknown".
    """
    symptoms, submodels, residuals = Symptoms(model, points), residual_submodels(model), residuals_of(model)
    signatures = {}
    for name, fault in declared_faults(model).items():
        found = {s: symptoms.of(fault, submodels[s], residuals[s].sensor) for s in sensitive_residuals(model)[name]}
        for direction in fault.directions:
            signatures[name, direction] = {
                s: symptom if direction == "+" else symptom.opposite() for s, symptom in found.items() if symptom
            }
    return signatures


class Symptoms:
    """Of a model's faults, in any of its submodels."""

    def __init__(self, model: Model, points: OperatingPoints) -> None:
        self._model = model
        self._responses, self._pushes = _Responses(points), cache(lambda fault: _pushes(model, fault, points))
        self._own: dict[tuple[int, str], tuple[Submodel, Submodel]] = {}

    def of(self, fault: Fault, submodel: Submodel, sensor: str) -> Symptom | None:
        """As the fault rises; None if this sensor's expected reading does not depend on it."""
        if (key := (id(submodel), sensor)) not in self._own:
            self._own[key] = submodel, cut_down(submodel, reading_name(sensor))  # held, so that its id stays its own
        own = self._own[key][1]
        if own.assignments.keys().isdisjoint(fault_sites(self._model, fault)):
            return None
        return _symptom(fault, self._responses.moves(own, reading_name(sensor), self._pushes(fault)))


def residual_orderings(model: Model, signature: Signature) -> tuple[list[str], Sequence[str]]:
    """Residuals that deviate, each before all those of the second list.

    Each residual has a submodel and a noise of its own, so nothing orders two that a fault reaches.
    """
    return list(signature), _Unmoved(model, signature)


class _Unmoved(Sequence[str]):
    """The residuals outside a signature. They are listed only on demand: in a pack, nearly all are, for every fault."""

    def __init__(self, model: Model, signature: Signature) -> None:
        self._residuals, self._signature = residuals_of(model), signature

    def __len__(self) -> int:
        return len(self._residuals) - len(self._signature)

    def __iter__(self) -> Iterator[str]:
        return (sensor for sensor in self._residuals if sensor not in self._signature)

    def __getitem__(self, index: Any) -> Any:
        return self._listed[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    @cached_property
    def _listed(self) -> list[str]:
        return list(self)


class _Responses:
    """`_moves`, worked out once for all submodels that have the same equations and values, whatever their names."""

    def __init__(self, points: Mapping[str, Array]) -> None:
        self._points, self._known = points, dict[Hashable, list[str]]()
        courses: dict[bytes, int] = {}
        self._course = {name: courses.setdefault(values.tobytes(), len(courses)) for name, values in points.items()}

    def moves(self, submodel: Submodel, reading: str, pushes: Mapping[str, Array]) -> list[str]:
        place = {name: index for index, name in enumerate([*submodel.assignments.values(), *submodel.states])}
        constraints = tuple(
            (
                equation.sides.formula,
                tuple((place.get(name), self._course.get(name)) for name in equation.names),
                pushes[constraint].tobytes() if constraint in pushes else None,
            )
            for constraint, equation in submodel.equations.items()
        )
        likeness = constraints, place[reading], tuple(place[derivative_name(state)] for state in submodel.states)
        if likeness not in self._known:
            self._known[likeness] = _moves(submodel, reading, pushes, self._points)
        return self._known[likeness]


def _pushes(model: Model, fault: Fault, points: dict[str, Array]) -> dict[str, Array]:
    """By how much a rise of the fault unbalances each constraint that it changes."""
    faulty = causal_model(with_faults(model, (fault.name,))).constraints
    way = 1.0 if fault.kind.of_input or fault.scale.highest > 0 else -1.0

    def imbalance(equation: Equation, magnitude: float) -> Array:
        variable = present_name(fault.subject) if fault.kind.of_input else fault.variable
        value = fault.kind.nudged(
            points[reading_name(fault.subject) if fault.kind.of_sensor else fault.subject], magnitude, fault.scale
        )
        return np.asarray(equation.residual().evaluate(ChainMap({variable: value}, points)))

    return {
        site: way * (imbalance(faulty[site], way * _NUDGE) - imbalance(faulty[site], 0.0))
        for site in fault_sites(model, fault)
    }


def _symptom(fault: Fault, moves: list[str]) -> Symptom:
    if fault.kind.sticks:  # it all depends on where it sticks
        moves = [symbol if symbol == "0" else UNKNOWN for symbol in moves]
    moves = ["0", *moves] if fault.kind.drifts else moves
    return Symptom(moves[0], moves[1], next((symbol for symbol in moves if symbol != "0"), UNKNOWN))


def _moves(submodel: Submodel, reading: str, pushes: Mapping[str, Array], points: Mapping[str, Array]) -> list[str]:
    """The signs of the residual and of its derivatives in time, just after a step."""
    constraints, unknowns = list(submodel.assignments), list(submodel.assignments.values())
    count = len(points[reading])
    place = {name: index for index, name in enumerate([*unknowns, *submodel.states])}
    jacobian, push = np.zeros((count, len(unknowns), len(place))), np.zeros((count, len(unknowns)))
    for row, constraint in enumerate(constraints):
        residual: Expression = submodel.equations[constraint].residual()
        push[:, row] = pushes.get(constraint, 0.0)
        for name in place.keys() & residual.names:
            jacobian[:, row, place[name]] = residual.derivative(name).evaluate(points)
    usable: Any = np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(push).all(axis=1)
    usable[usable] = np.linalg.slogdet(jacobian[usable][:, :, : len(unknowns)])[0] != 0
    by_unknowns, by_states, push = (
        jacobian[usable, :, : len(unknowns)],
        jacobian[usable, :, len(unknowns) :],
        push[usable, :, None],
    )

    rates = [place[derivative_name(state)] for state in submodel.states]
    moves = []
    for _ in range(len(submodel.states) + 2):
        change = -np.linalg.solve(by_unknowns, push)
        felt = np.abs(change[:, place[reading], 0]) > 1e-12 * np.abs(change).max(axis=(1, 2))
        signs = {"+" if value > 0 else "-" for value in change[felt, place[reading], 0]}
        moves.append(UNKNOWN if len(signs) > 1 else next(iter(signs), "0"))
        if len(moves) > 1 and set(moves) != {"0"}:
            break
        push = by_states @ change[:, rates]
    return moves
