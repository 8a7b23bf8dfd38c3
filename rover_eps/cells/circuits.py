"""Two circuits around one large capacitor.

The three-state circuit is that of Daigle and Sankararaman, "Advanced Methods for Determining Prediction Uncertainty
in Model-Based Prognostics with Application to Planetary Rovers", 2013. Its Table 1 gives 19.9 V when full, so it is
read as five cells in series and scaled to one. "Circ", of Hogge et al., NASA/TM-20230012868, makes the ohmic drop
instant and has no self-discharge; it starts from the same values.
"""

import math

import numpy as np
from sympy import exp, symbols

from decomp import Model, Parameter, State, der
from rover_eps.cells.common import (
    SECONDS_PER_HOUR,
    SOC,
    CellModel,
    Outline,
    Uncertainty,
    V,
    V_pending,
    capacity,
    charge_store,
    energy_by_voltage,
    i,
    positive,
    resistance,
    terminals,
)
from rover_eps.equality import Eq

_CELLS = 5
_Q_MAX, _C_MAX = 3.11e4, 30807.0
_BULK = [_CELLS * farads for farads in (19.80, 1745.00, -1.50, -200.20)]

i_b, V_b, V_sp, V_s, R_sp = symbols("i_b V_b V_sp V_s R_sp")
q_empty, R_sp0, R_sp1, R_sp2, C_sp, R_s, C_s, R_leak = symbols("q_empty R_sp0 R_sp1 R_sp2 C_sp R_s C_s R_leak")
C_b = symbols("C_b0:4")


def three_state_circuit(uncertainty: Uncertainty) -> Model:
    return Model(
        "three-state circuit",
        parts=[_capacitors(uncertainty)],
        parameters=positive("F", C_s=115.28 * _CELLS) | positive("ohm", R_leak=1e4 / _CELLS),
        states={V_s: State(0.0, unit="V", spread=0.03, noise=uncertainty.voltage_noise)},
        equations={
            "self_discharge": Eq(i_b, i + V / R_leak),
            "ohmic_drop": Eq(C_s * der(V_s), i_b - V_s / (resistance * R_s)),
            "pending": Eq(V_pending, resistance * R_s * i - V_s),
        },
    )


def circ(uncertainty: Uncertainty) -> Model:
    return Model(
        "Circ",
        parts=[_capacitors(uncertainty)],
        equations={
            "no_self_discharge": Eq(i_b, i),
            "ohmic_drop": Eq(V_s, resistance * R_s * i),
            "pending": Eq(V_pending, R_sp * i - V_sp),
        },
    )


def _capacitors(uncertainty: Uncertainty) -> Model:
    """The papers' states are charges; these are the state of charge and the voltages, which comes to the same."""
    bulk = sum(farads * SOC**power for power, farads in enumerate(C_b))
    return Model(
        parts=[
            terminals(),
            charge_store(_C_MAX / SECONDS_PER_HOUR, uncertainty),
            energy_by_voltage(_Q_MAX / sum(_BULK)),
        ],
        parameters={
            **{name: Parameter(farads, unit="F") for name, farads in zip(C_b[1:], _BULK[1:], strict=True)},
            **positive("F", C_b0=_BULK[0], C_sp=316.69 * _CELLS),
            **positive("C", q_empty=_Q_MAX - _C_MAX),
            **positive("ohm", R_s=0.0067 / _CELLS, R_sp0=0.0272 / _CELLS, R_sp1=1.087e-16 / _CELLS),
            **positive("", R_sp2=34.64),
        },
        states={V_sp: State(0.0, unit="V", spread=0.03, noise=uncertainty.voltage_noise)},
        equations={
            "charge": Eq(der(SOC), -i_b / (SECONDS_PER_HOUR * capacity)),
            # The curve keeps its shape whatever the capacity.
            "open_circuit": Eq(V_b, (q_empty + _C_MAX * SOC) / bulk),
            "surface_resistance": Eq(R_sp, resistance * (R_sp0 + R_sp1 * exp(R_sp2 * (1 - SOC)))),
            "surface_overpotential": Eq(C_sp * der(V_sp), i_b - V_sp / R_sp),
            "voltage": Eq(V, V_b - V_sp - V_s),
        },
    )


def _start(outline: Outline) -> dict[str, float]:
    charges, empty, ohms = np.linspace(0.02, 1, 50), 0.2 * _C_MAX, outline.resistance
    bulk = (empty + _C_MAX * charges) / np.array(list(map(outline.open_circuit, charges)))
    coefficients = np.polynomial.polynomial.polyfit(charges, bulk, 3).tolist()
    return {
        **{name.name: farads for name, farads in zip(C_b, coefficients, strict=True)},
        **{"capacity": outline.capacity, "q_empty": empty, "V_0": outline.open_circuit(1.0)},
        **{"R_s": 0.7 * ohms, "R_sp0": 0.6 * ohms, "R_sp1": 3 * ohms * math.exp(-15), "R_sp2": 15.0},
        **{"C_s": 1 / ohms, "C_sp": 50 / ohms, "R_leak": 2e4 / outline.capacity},
    }


_STAGES = (
    {"capacity": 0.3, "C_b0": 1.0, "C_b1": 3e3, "C_b2": 3e3, "C_b3": 3e3},
    {"R_sp0": 1.0, "R_sp1": 10.0, "R_sp2": 0.7, "C_sp": 1.5},
    {"R_s": 1.0, "C_s": 1.5},
)
THREE_STATE = CellModel(three_state_circuit, "capacity", "resistance", _start, _STAGES)
CIRC = CellModel(circ, "capacity", "resistance", _start, _STAGES)
