"""Faults that may have come while no residual could show them, which must widen a prediction.

By the rule of succession, a fault that did not come in the time that was watched has come in the time that was not
with the chance unwatched / (watched + unwatched). Its size is drawn from its prior.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

from decomp.model.faults import declared_faults
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.structure.residuals import residual_submodels, residuals_of, sensitive_residuals

_SCENARIOS = 6  # each costs a simulation


class UnseenFault(NamedTuple):
    """A scenario in which parameters have moved by `shifts`, unobserved."""

    probability: float
    shifts: Mapping[str, float]


NOTHING_UNSEEN = (UnseenFault(1.0, {}),)


def unseen_faults(model: Model, silent: Mapping[str, float], start: float, now: float) -> tuple[UnseenFault, ...]:
    """`silent` has the time of each silent column's last reading, in a log that began at `start`."""
    if not silent or now <= start:
        return NOTHING_UNSEEN
    blind = {}  # since when, by residual
    for name, submodel in residual_submodels(model).items():
        columns = [residuals_of(model)[name].sensor, *map(column_name, submodel.inputs)]
        blind[name] = min(silent.get(column, now) for column in columns)
    chances = {}
    for fault in declared_faults(model).values():
        since = max((blind[residual] for residual in sensitive_residuals(model)[fault.name]), default=now)
        if fault.kind.sets_parameter and since < now and math.isfinite(fault.typical + fault.scale.nominal):
            chances[fault] = (now - since) / (now - start)
    if not chances:
        return NOTHING_UNSEEN
    faults, chance = sorted(chances, key=lambda fault: -chances[fault] * fault.weight), max(chances.values())
    scenarios = [UnseenFault(1 - chance, {})] * (chance < 1)
    for number in range(_SCENARIOS):  # strata of the size, the largest first, each with the next fault in turn
        fault = faults[number % len(faults)]
        way = fault.directions[number // len(faults) % len(fault.directions)]
        magnitude = -fault.typical * NormalDist().inv_cdf((number + 0.5) / (2 * _SCENARIOS)) * float(f"{way}1")
        size = fault.scale.size(min(max(magnitude, fault.scale.lowest), fault.scale.highest))
        scenarios.append(UnseenFault(chance / _SCENARIOS, {fault.subject: float(size) - fault.scale.nominal}))
    return tuple(scenarios)
