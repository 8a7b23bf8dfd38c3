"""The cell as one would write it directly for Numba: scalar code that calls the C library's `log` and `asinh`.

It is given every fair advantage. The step is fixed, so all that depends on it is worked out once; states stay in
registers; multiplications and additions may fuse; and each sample stops at its own event.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numba
import numpy as np

from rover_eps.cells.electrochemistry import FARADAY, GAS_CONSTANT
from rover_eps.cells.parameters import NEGATIVE_ACTIVITY, POSITIVE_ACTIVITY
from submodels.tiles import Array

STATES = ("q_sp", "q_bp", "V_eta_p", "q_sn", "q_bn", "V_eta_n", "V_o")
_EDGE = 1e-9

_compiled = numba.njit(error_model="numpy", fastmath={"contract"})
_inlined = numba.njit(error_model="numpy", fastmath={"contract"}, inline="always")


class _Electrode(NamedTuple):
    potential: tuple[float, ...]  # volts, as a polynomial in 2x - 1, highest power first
    thermal_voltage: float
    per_charge: float  # mole fraction for each coulomb in the surface layer
    drive: float  # the current, over twice the exchange current's constant factor
    lag: float  # the share of its way that the overpotential covers in a step
    inflow: float
    surface: float  # the surface layer's share of the volume
    mixing: float  # the share of an imbalance that diffuses in a step
    kept: float  # how much of a step's inflow is still in the surface layer at its end


def end_times(values: Mapping[str, float], starts: Array, current: float, steps: int) -> Array:
    """When the voltage reaches `V_EOD`, from `starts[sample, state]`, in steps of one second."""
    positive = _electrode(values, "p", len(POSITIVE_ACTIVITY), current, +current)
    negative = _electrode(values, "n", len(NEGATIVE_ACTIVITY), current, -current)
    lag = -math.expm1(-1 / values["tau_o"])
    return _discharge(positive, negative, current * values["R_o"], lag, values["V_EOD"], starts, steps)


def _electrode(values: Mapping[str, float], side: str, terms: int, current: float, inflow: float) -> _Electrode:
    potential = np.zeros(terms + 1)
    potential[0] = values[f"U_0{side}"]
    for k in range(terms):
        potential[k + 1] += (1 + k / 2) * values[f"A_{side}{k}"] / FARADAY
        potential[k - 1] -= k / 2 * values[f"A_{side}{k}"] / FARADAY
    surface = values["v_s"] / (values["v_s"] + values["v_b"])
    rate = (1 / values["v_s"] + 1 / values["v_b"]) / values["D"]
    mixing = -math.expm1(-rate)
    return _Electrode(
        potential=tuple(potential[::-1].tolist()),
        thermal_voltage=GAS_CONSTANT * values["T"] / FARADAY,
        per_charge=1 / (values["q_max"] * surface),
        drive=current / (2 * values[f"S_{side}"] * values[f"k_{side}"]),
        lag=-math.expm1(-1 / values[f"tau_eta_{side}"]),
        inflow=inflow,
        surface=surface,
        mixing=mixing,
        kept=inflow * (surface + (1 - surface) * mixing / rate),
    )


@_inlined
def _advance(electrode: _Electrode, q_s: float, q_b: float, V_eta: float) -> tuple[float, float, float, float]:
    """The electrode's potential now, and its states a step later."""
    x = min(max(q_s * electrode.per_charge, _EDGE), 1 - _EDGE)
    potential = 0.0
    for coefficient in electrode.potential:
        potential = potential * (2 * x - 1) + coefficient
    potential += electrode.thermal_voltage * math.log((1 - x) / x)
    settled = 2 * electrode.thermal_voltage * math.asinh(electrode.drive / math.sqrt(x * (1 - x)))
    gain = electrode.mixing * (electrode.surface * (q_s + q_b) - q_s) + electrode.kept
    return potential, q_s + gain, q_b + (electrode.inflow - gain), V_eta + electrode.lag * (settled - V_eta)


@_compiled
def _discharge(
    positive: _Electrode, negative: _Electrode, drop: float, lag: float, cutoff: float, starts: Array, steps: int
) -> Array:
    ends = np.full(len(starts), np.inf)
    for sample in range(len(starts)):
        q_sp, q_bp, V_eta_p, q_sn, q_bn, V_eta_n, V_o = starts[sample]
        earlier = np.inf
        for step in range(steps):
            losses = V_o + V_eta_p + V_eta_n
            V_Up, q_sp, q_bp, V_eta_p = _advance(positive, q_sp, q_bp, V_eta_p)
            V_Un, q_sn, q_bn, V_eta_n = _advance(negative, q_sn, q_bn, V_eta_n)
            V_o += lag * (drop - V_o)
            margin = V_Up - V_Un - losses - cutoff
            if margin <= 0:
                ends[sample] = step - margin / (margin - earlier)
                break
            earlier = margin
    return ends
