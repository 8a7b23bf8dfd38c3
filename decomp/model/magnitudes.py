"""How large a fault is expected to be before any log is seen, in units of its departure."""

import math

from decomp.model.variables import Bounds, Input, Parameter, Sensor
from submodels.identification.scale import Scale

_SHARE_OF_READINGS = 1 / 6  # about one standard deviation of what the sensor read while healthy
# Steady logs cover little, which does not make a larger bias unlikely: in noise deviations, and of the reading.
_LEAST_OFFSET, _LEAST_SHARE = 5.0, 0.05


def typical_departure(subject: Parameter | Input | Sensor, kind: str, scale: Scale, size: float | None) -> float:
    """From the `size` in a declared prior, or else from the subject's range. It is infinite if nothing says."""
    if size is not None:
        return _converted(scale, size)
    if scale.kind == "ratio" or kind == "gain":
        return 1.0
    if isinstance(subject, Sensor) and kind in ("bias", "intermittent"):
        share = 1.0 if "gain" in subject.faults else _LEAST_SHARE  # or the default would choose between the two
        ends = min(subject.covered, subject.range, key=_width)
        return max(_SHARE_OF_READINGS * _width(ends), _LEAST_OFFSET * subject.noise, share * max(map(abs, ends)))
    if isinstance(subject, Input) and kind == "bias":
        return (scale.highest if math.isfinite(scale.highest) else _width(subject.covered) or math.inf) / 2
    if isinstance(subject, Parameter) and kind == "step" and scale.kind == "difference":
        return _width(subject.bounds)
    return math.inf


def _converted(scale: Scale, size: float) -> float:
    if scale.kind == "reciprocal":
        return 1 / size
    if scale.kind != "ratio":
        return size
    share = size / abs(scale.nominal)
    if scale.highest if scale.nominal > 0 else scale.lowest:  # it can move away from zero
        return math.log1p(share)
    return -math.log1p(-share) if share < 1 else scale.highest - scale.lowest


def _width(bounds: Bounds) -> float:
    return bounds[1] - bounds[0]
