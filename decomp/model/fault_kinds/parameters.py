"""How a parameter can fail."""

import math
from typing import Any

import numpy as np

from decomp.model.fault_kinds.kind import FaultKind, width
from decomp.model.variables import Bounds, Parameter
from submodels.identification.scale import Scale
from submodels.tiles import Array

DRIFT_ENDING = "_drift"
_LEAST_VALUE = 1e-5  # so that a parameter of zero is nudged too


class ParameterStep(FaultKind):
    """It takes a new value, at once or by a ramp."""

    name, sets_parameter = "step", True

    def scale(self, declared: Parameter) -> Scale:
        return Scale.around(declared.value, declared.bounds)

    def typical_magnitude(self, declared: Parameter, scale: Scale) -> float:
        return {"ratio": 1.0, "difference": width(declared.bounds)}.get(scale.kind, math.inf)

    def size_limits(self, declared: Parameter, scale: Scale) -> Bounds:
        return declared.bounds


class ParameterDrift(FaultKind):
    name, drifts = "drift", True

    def scale(self, declared: Parameter) -> Scale:
        return Scale.around(0.0)

    def nudged(self, healthy: Array, magnitude: float, scale: Scale) -> Any:
        return healthy + magnitude * (np.abs(healthy) + _LEAST_VALUE)


PARAMETER_FAULTS = {kind.name: kind for kind in (ParameterStep(), ParameterDrift())}
