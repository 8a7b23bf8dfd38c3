"""A circuit whose open-circuit voltage and resistances are tables over the state of charge.

The defaults describe no particular cell: a typical 2.5 Ah one, of a cobalt or nickel chemistry.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from sympy import Abs, Add, Basic, Max, Min, S, Symbol, asinh, exp, symbols

from decomp import Model, Parameter, State, der
from rover_eps.cells.common import (
    POSITIVE,
    SECONDS_PER_HOUR,
    SOC,
    SOE,
    CellModel,
    Outline,
    T_cell,
    Uncertainty,
    V,
    V_pending,
    capacity,
    charge_store,
    i,
    positive,
    resistance,
    terminals,
    tracked,
)
from rover_eps.cells.curves import layered_oxide
from rover_eps.cells.size import OHM_AMPERE_HOURS, USUAL_CAPACITY
from rover_eps.equality import Eq

# The tables' points, in per cent of charge.
VOLTAGE_POINTS = (0, 1, 2, 4, 6, 9, 13, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 100)
RESISTANCE_POINTS, _NOMINAL_POINT = (0, 5, 10, 20, 50, 80, 100), 50
_PATHS = {"instant": 0.6, "fast": 0.3, "medium": 0.2, "slow": 0.3}  # each one's share of an outline's resistance
_MISFIT_SECONDS, _SHIFT_SECONDS, _KNEE_WIDTH = 100.0, 3000.0, 0.06
_SHAPE_WIDTHS = {0: 1.2, 5: 1.0, 10: 0.6, 20: 0.3}  # resistances change much only towards empty
_FIRST_SHIFT, _SHIFT_NOISE = 0.01, 6e-4  # volts, and volts per root second
_OVERCHARGE_VOLTS = 1.5  # for a whole charge
_LONGEST_STEP = 30.0  # seconds; the lags are stepped exactly
_ACTIVATIONS = {"fast": 0.03, "medium": 0.01, "slow": 0.01, "exchange": 0.04, "diffusion": 0.03}
_KELVIN = 273.15

coldness = Symbol("coldness")
x, depletion, V_open, V_fast, V_medium, V_slow = symbols("SOC_apparent depletion V_open V_fast V_medium V_slow")
h, factor, R_misfit, V_misfit, V_knee, V_shift = symbols("h factor R_misfit V_misfit V_knee V_shift")
V_full, lead, i_0, h_0, shift_0, polarisation = symbols("V_full lead i_0 h_0 shift_0 polarisation")
tau_depletion, tau_fast, tau_medium, tau_slow = symbols("tau_depletion tau_fast tau_medium tau_slow")
V_hysteresis, hysteresis_rate, activation, T_reference = symbols("V_hysteresis hysteresis_rate activation T_reference")


def table_cell(
    uncertainty: Uncertainty, hysteresis: bool = False, thermal: bool = False, arrhenius: bool = False
) -> Model:
    """An instant drop and three RC pairs. With `thermal`, the resistances follow a temperature `T_cell` from outside.

    The tables are read at `SOC_apparent`, the charge at the electrodes' surface. Under a steady current it runs
    `lead` seconds ahead of the state of charge, which is why a heavy load ends a discharge early.
    The factor `resistance` acts on the instant drop and the fast pair, and `polarisation` on the other two pairs,
    since age raises them unequally.
    With `arrhenius` too, each process follows the temperature by a law of its own, as it must over a wide range.
    """
    uncertainty = uncertainty._replace(resistance_noise=uncertainty.warming)  # otherwise only R_misfit wanders
    start = _start(Outline(USUAL_CAPACITY, OHM_AMPERE_HOURS / USUAL_CAPACITY, layered_oxide))
    rate = i / (SECONDS_PER_HOUR * capacity)
    arrhenius = arrhenius and thermal
    slower = {name: exp(Symbol(f"activation_{name}") * coldness) if arrhenius else S.One for name in _ACTIVATIONS}
    R_instant, R_fast, R_medium, R_slow = (
        wear * factor * slower.get(path, S.One) * Symbol(f"R_{path}") * Symbol(f"shape_{path}")
        for path, wear in zip(_PATHS, (resistance, resistance, polarisation, polarisation), strict=True)
    )
    cold, exchange = coldness if arrhenius else T_reference - T_cell, i_0 / slower["exchange"]
    return Model(
        "table cell",
        parts=[
            terminals(),
            charge_store(start["capacity"], uncertainty),
            _misfit(),
            *[_hysteresis(rate)] * hysteresis,
            *[_arrhenius()] * arrhenius,
        ],
        parameters={
            polarisation: tracked(1.0, "", uncertainty.resistance, uncertainty.warming),
            V_full: Parameter(start["V_full"], unit="V"),
            **positive("V", **{name: start[name] for name in _RISES}),
            **positive("ohm", **{f"R_{path}": start[f"R_{path}"] for path in _PATHS}),
            **positive("", **dict.fromkeys(_SHAPES, 1.0)),
            **positive("s", tau_fast=0.7, tau_medium=7.0, tau_slow=50.0, tau_depletion=400.0, lead=100.0),
            **positive("A", i_0=start["i_0"]),
            **(
                {activation: Parameter(0.015, unit="1/K"), T_reference: Parameter(25.0, unit="degC")} if thermal else {}
            ),
        },
        # A log may start under load: hence the spreads.
        states={
            depletion: State(0.0, spread=0.02, noise=1e-4),
            V_fast: State(0.0, unit="V", spread=0.03, noise=0.0),
            V_medium: State(0.0, unit="V", spread=0.03, noise=0.0),
            V_slow: State(0.0, unit="V", spread=0.04, noise=uncertainty.voltage_noise),
        },
        equations={
            "charge": Eq(der(SOC), -rate),
            "diffusion": Eq(tau_depletion * der(depletion), slower["diffusion"] * lead * rate - depletion),
            "surface": Eq(x, SOC - depletion),
            "open_circuit": Eq(V_open, _open_circuit(x) + (V_hysteresis * h if hysteresis else 0)),
            **{f"{path}_table": Eq(Symbol(f"shape_{path}"), _shape(path)) for path in _PATHS},
            "conditions": Eq(factor, (1 + R_misfit) * (exp(activation * cold) if thermal else 1)),
            # Charge transfer gets easier at currents above i_0, as in the Butler-Volmer equation.
            "fast_pair": Eq(V_pending, R_fast * exchange * asinh(i / exchange) - V_fast),
            "fast_lag": Eq(tau_fast * der(V_fast), V_pending),
            "medium_pair": Eq(tau_medium * der(V_medium), R_medium * i - V_medium),
            "slow_pair": Eq(tau_slow * der(V_slow), R_slow * i - V_slow),
            "voltage": Eq(V, V_open - R_instant * i - V_fast - V_medium - V_slow + V_knee + V_shift),
            "state_of_energy": Eq(SOE, _energy(SOC) / _energy(S.One)),
        },
        max_step=_LONGEST_STEP,
    )


def _arrhenius() -> Model:
    """An activation is the share by which a process slows for each kelvin below `T_reference`.

    Times the square of that temperature in kelvin and the gas constant, it is the activation energy. Those of the three
    pairs add to `activation`, which the instant drop has.
    """
    return Model(
        parameters={f"activation_{name}": Parameter(value, unit="1/K") for name, value in _ACTIVATIONS.items()},
        equations={"coldness": Eq(coldness, (T_reference - T_cell) * (T_reference + _KELVIN) / (T_cell + _KELVIN))},
    )


def _misfit() -> Model:
    """Errors that last a while: in the resistances, and in the voltage near empty. Simulated, they stay at zero.

    `V_shift` is the slow one, which comes with age and with other loads. Without it, a few millivolts on the flat of
    the curve would pass for a change of capacity; with too much of it, so would a leak pass for nothing.
    """
    return Model(
        parameters={shift_0: Parameter(0.0, unit="V", spread=0.005)},  # even at rest, a cell is seldom quite settled
        states={
            R_misfit: State(0.0, spread=0.01, noise=2e-3, bounds=(-0.8, 4.0)),
            V_misfit: State(0.0, unit="V", spread=0.01, noise=0.02),
            V_shift: State(shift_0, unit="V", spread=_FIRST_SHIFT, noise=_SHIFT_NOISE),
        },
        equations={
            **{f"{error}_fades": Eq(_MISFIT_SECONDS * der(error), -error) for error in (R_misfit, V_misfit)},
            "V_shift_fades": Eq(_SHIFT_SECONDS * der(V_shift), -V_shift),
            "knee": Eq(V_knee, V_misfit * exp(-Max(x, 0, evaluate=False) / _KNEE_WIDTH)),
        },
    )


def slow_shift(volts: float) -> State:
    """The spread and the noise of a `V_shift` that stays about this large, and no larger than if unfitted."""
    return State(spread=min(volts, _FIRST_SHIFT), noise=min(volts * (2 / _SHIFT_SECONDS) ** 0.5, _SHIFT_NOISE))


def _hysteresis(rate: Basic) -> Model:
    """`h` goes to 1 while charging and to -1 while discharging (Plett, 2004)."""
    return Model(
        parameters={
            V_hysteresis: Parameter(0.01, unit="V", bounds=POSITIVE),
            h_0: Parameter(0.0, spread=0.6, bounds=(-1.0, 1.0)),
            **positive("", hysteresis_rate=30.0),
        },
        states={h: State(h_0, spread=0.01, noise=1e-3, bounds=(-2.0, 2.0))},
        equations={"hysteresis": Eq(der(h), -hysteresis_rate * (rate + Abs(rate) * h))},
    )


# The voltage is tabulated by its rise up to each point, since a positive rise keeps the curve monotonic.
_RISES = [f"rise_{point}" for point in VOLTAGE_POINTS[1:]]
_SHAPES = [f"{path}_at_{point}" for path in _PATHS for point in RESISTANCE_POINTS if point != _NOMINAL_POINT]


def _covered(charge: Basic, points: Sequence[int], open_ended: bool = False) -> list[Basic]:
    """How much of each segment between the points lies below the charge, as a fraction."""
    fractions = []
    for low, high in pairwise(points):
        fraction = (100 * charge - low) / (high - low)
        if low != points[0] or not open_ended:
            fraction = Max(fraction, 0, evaluate=fraction.is_number)
        fractions.append(Min(fraction, 1, evaluate=fraction.is_number))
    return fractions


def _open_circuit(charge: Basic) -> Basic:
    """Below empty it goes on falling. Above full it is steep, so that a high reading adds little charge."""
    covered = _covered(charge, VOLTAGE_POINTS, open_ended=True)
    overcharge = _OVERCHARGE_VOLTS * Max(charge - 1, 0, evaluate=False)
    return V_full + overcharge - Add(*(Symbol(rise) * (1 - part) for rise, part in zip(_RISES, covered, strict=True)))


def _energy(charge: Basic) -> Basic:
    """The area under the open-circuit curve, up to this charge."""
    segments = list(zip(_RISES, pairwise(VOLTAGE_POINTS), _covered(charge, VOLTAGE_POINTS), strict=True))
    lacking = (
        Symbol(rise) * (Min(100 * charge, high, evaluate=charge.is_number) - (high - low) * part**2 / 2)
        for rise, (low, high), part in segments
    )
    return V_full * charge - Add(*lacking) / 100


def _shape(path: str) -> Basic:
    """A resistance as a multiple of its value at half charge."""
    values = [S.One if point == _NOMINAL_POINT else Symbol(f"{path}_at_{point}") for point in RESISTANCE_POINTS]
    steps = zip(pairwise(values), _covered(x, RESISTANCE_POINTS), strict=True)
    return values[0] + Add(*((high - low) * part for (low, high), part in steps))


def _start(outline: Outline) -> dict[str, float]:
    voltages = [outline.open_circuit(point / 100) for point in VOLTAGE_POINTS]
    return {
        "capacity": outline.capacity,
        "i_0": 2 * outline.capacity,
        "V_full": voltages[-1],
        **dict(zip(_RISES, np.diff(voltages).round(6).tolist(), strict=True)),
        **{f"R_{path}": share * outline.resistance for path, share in _PATHS.items()},
    }


TABLE = CellModel(
    table_cell,
    "capacity",
    "resistance",
    _start,
    stages=(
        {"capacity": 0.3, "V_full": 0.05, **dict.fromkeys(_RISES, 0.5), "V_hysteresis": 1.0, "hysteresis_rate": 1.0},
        {"R_slow": 1.0, "lead": 1.0, "tau_slow": 0.7, "tau_depletion": 0.7, "activation": 0.004},
        {
            **{"R_instant": 1.0, "R_fast": 1.0, "R_medium": 1.0, "tau_fast": 1.0, "tau_medium": 0.7, "i_0": 1.0},
            **{f"activation_{name}": 0.02 for name in _ACTIVATIONS},
            **{name: _SHAPE_WIDTHS.get(int(name.rpartition("_")[2]), 0.15) for name in _SHAPES},
        },
    ),
)
