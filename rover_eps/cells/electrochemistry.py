"""Two electrochemistry models of a lithium-ion cell, with a positive electrode `p` and a negative one `n`.

In the seven-state model (Daigle and Kulkarni, 2013), each electrode holds its charge in a surface layer `s` and a
bulk `b`. "Chem" (Hogge et al., NASA/TM-20230012868, equations 8 and 9) keeps one charge for each.
"""

import numpy as np
from sympy import Basic, Max, Min, Rational, S, Symbol, asinh, log, sqrt, symbols

from decomp import Model, State, der
from rover_eps.cells.common import (
    SECONDS_PER_HOUR,
    SOC,
    SOC_0,
    CellModel,
    Outline,
    Uncertainty,
    V,
    V_pending,
    energy_by_voltage,
    i,
    terminals,
    tracked,
)
from rover_eps.cells.parameters import NEGATIVE_ACTIVITY, POSITIVE_ACTIVITY, ROVER_CELL
from rover_eps.equality import Eq

GAS_CONSTANT, FARADAY = 8.314, 96487.0
_USABLE = 0.6  # of the lithium: the negative electrode's mole fraction when the cell is full
_EDGE = 1e-9  # mole fractions stay this far inside (0, 1), where the logarithm is defined
_CHARGE_NOISE = 0.02  # coulombs per root second
_TERMS = {"p": len(POSITIVE_ACTIVITY), "n": len(NEGATIVE_ACTIVITY)}

V_o, R_o, tau_o, q_max, T, D, v_s, v_b = symbols("V_o R_o tau_o q_max T D v_s v_b")
V_Up, V_Un, V_eta_p, V_eta_n, q_sn, q_bn, x_sn = symbols("V_Up V_Un V_eta_p V_eta_n q_sn q_bn x_sn")
_THERMAL_VOLTAGE = GAS_CONSTANT * T / FARADAY
_FLOWS = {"p": (+i, 1 - _USABLE * SOC_0), "n": (-i, _USABLE * SOC_0)}  # the current in, and the starting mole fraction


def electrochemistry_cell(uncertainty: Uncertainty = Uncertainty()) -> Model:  # noqa: B008
    """The seven-state electrochemistry model of a lithium-ion cell (Daigle and Kulkarni, 2013), as a component.

    It relates the current `i` (discharge positive), the voltage `V` and the power `P`, and declares no input or sensor.
    `SOC` is the nominal state of charge. The apparent one, `SOC_apparent`, counts only the surface layer: it is lower
    under load, and recovers at rest.

    Args:
        uncertainty: How far a cell may be from the nominal one, as standard deviations. It is a named tuple,
            `rover_eps.cells.common.Uncertainty`: `capacity` and `resistance` are fractions, and the process noises
            `resistance_noise` (a fraction) and `voltage_noise` (volts) are per root second.

    Returns:
        The component, to be one of the `parts` of a model.

    Examples:
        >>> import decomp, rover_eps, sympy
        >>> battery = decomp.Model(
        ...     parts=[rover_eps.electrochemistry_cell()],
        ...     inputs=["i"],
        ...     sensors={"V": decomp.Sensor(sympy.Symbol("V"), noise=0.005)},
        ... )
        >>> decomp.simulate(battery, {"time": [0, 60], "i": [2.0, 2.0]}, noise=False)["V"].round(1).to_list()
        [4.2, 3.9]
    """
    return Model(
        "electrochemistry cell",
        parts=[_potentials(uncertainty), *(_electrode(side, uncertainty) for side in "pn")],
        parameters={name: value for name, value in ROVER_CELL.items() if name not in ("q_max", "R_o")},
        # A log may start under load: hence the wide spreads of the lags.
        states={V_o: State(0.0, unit="V", spread=0.1, noise=uncertainty.voltage_noise)},
        equations={
            "ohmic_drop": Eq(tau_o * der(V_o), i * R_o - V_o),
            "pending": Eq(V_pending, i * R_o - V_o),
            "voltage": Eq(V, V_Up - V_Un - V_o - V_eta_p - V_eta_n),
            "nominal_charge": Eq(SOC, (q_sn + q_bn) / (_USABLE * q_max)),
            "apparent_charge": Eq(Symbol("SOC_apparent"), x_sn / _USABLE),
        },
    )


def chem(uncertainty: Uncertainty) -> Model:
    """The "Chem" cell. Its report's equations hold at rest, so an instant ohmic drop is added for a load."""
    charges = {side: Symbol(f"q_s{side}") for side in "pn"}
    return Model(
        "Chem",
        parts=[_potentials(uncertainty)],
        states={
            q: State(_FLOWS[side][1] * q_max, unit="C", spread=10.0, noise=_CHARGE_NOISE) for side, q in charges.items()
        },
        equations={
            **{f"surface_{side}": Eq(der(q), _FLOWS[side][0]) for side, q in charges.items()},
            **{f"mole_fraction_{side}": Eq(Symbol(f"x_s{side}"), _inside(q / q_max)) for side, q in charges.items()},
            "voltage": Eq(V, V_Up - V_Un - i * R_o),
            "pending": Eq(V_pending, i * R_o),  # it has no lags, so any part of the drop may be one
            "nominal_charge": Eq(SOC, q_sn / (_USABLE * q_max)),
        },
    )


def _potentials(uncertainty: Uncertainty) -> Model:
    """Each electrode's potential at equilibrium, from the mole fraction at its surface."""

    def nernst(side: str) -> Basic:
        x, coefficients = Symbol(f"x_s{side}"), [Symbol(f"A_{side}{order}") for order in range(_TERMS[side])]
        activity = _redlich_kister(coefficients, 2 * x - 1) / FARADAY
        return Eq(Symbol(f"V_U{side}"), Symbol(f"U_0{side}") + _THERMAL_VOLTAGE * log((1 - x) / x) + activity)

    return Model(
        parts=[terminals(), energy_by_voltage(4.19)],
        parameters={
            **{name: value for name, value in ROVER_CELL.items() if name == "T" or name.startswith(("U_0", "A_"))},
            q_max: tracked(ROVER_CELL["q_max"].value, "C", uncertainty.capacity),
            R_o: tracked(ROVER_CELL["R_o"].value, "ohm", uncertainty.resistance, uncertainty.resistance_noise),
        },
        equations={f"nernst_{side}": nernst(side) for side in "pn"},
    )


def _electrode(side: str, uncertainty: Uncertainty) -> Model:
    q_s, q_b, flux, x = (Symbol(f"{name}{side}") for name in ("q_s", "q_b", "q_bs", "x_s"))
    V_eta, J_0, area, k, tau = (Symbol(f"{name}_{side}") for name in ("V_eta", "J_0", "S", "k", "tau_eta"))
    (inflow, start), surface, bulk = _FLOWS[side], v_s / (v_s + v_b), v_b / (v_s + v_b)
    return Model(
        states={
            q_s: State(start * q_max * surface, unit="C", spread=10.0, noise=_CHARGE_NOISE),
            q_b: State(start * q_max * bulk, unit="C", spread=2.0, noise=_CHARGE_NOISE),
            V_eta: State(0.0, unit="V", spread=0.01, noise=uncertainty.voltage_noise),
        },
        equations={
            f"diffusion_{side}": Eq(flux, q_b / (D * v_b) - q_s / (D * v_s)),
            f"surface_{side}": Eq(der(q_s), inflow + flux),
            f"bulk_{side}": Eq(der(q_b), -flux),
            f"mole_fraction_{side}": Eq(x, _inside(q_s / (q_max * surface))),
            # Butler-Volmer, with a symmetry factor of one half.
            f"exchange_current_{side}": Eq(J_0, k * sqrt(x * (1 - x))),
            f"overpotential_{side}": Eq(tau * der(V_eta), 2 * _THERMAL_VOLTAGE * asinh(i / (2 * area * J_0)) - V_eta),
        },
    )


def _inside(fraction: Basic) -> Basic:
    return Min(Max(fraction, _EDGE, evaluate=False), 1 - _EDGE, evaluate=False)


def _redlich_kister(coefficients: list[Basic], y: Basic) -> Basic:
    """The expansion in y = 2x - 1, as the polynomial that it is, in Horner's form.

    Its k-th term is A_k ((1 + k/2) y^(k+1) - (k/2) y^(k-1)), so there is no singularity at y = 0.
    """
    A = dict(enumerate(coefficients))
    total = S.Zero
    for power in reversed(range(len(coefficients) + 1)):
        total = total * y + Rational(power + 1, 2) * (A.get(power - 1, 0) - A.get(power + 1, 0))
    return total


_FITTED_TERMS = 8  # of the positive electrode's expansion; more only make it swing between the data


def _start(outline: Outline) -> dict[str, float]:
    """Starting values for a fit. The expansion is linear in its coefficients, so one solve fits it to the outline."""
    charges, order = np.linspace(0.02, 1, 50)[:, None], np.arange(_FITTED_TERMS)
    x, thermal_voltage = _USABLE * charges, GAS_CONSTANT * ROVER_CELL["T"].value / FARADAY
    y = 1 - 2 * x
    terms = (1 + order / 2) * y ** (order + 1) - order / 2 * y ** np.maximum(order - 1, 0)
    wanted = np.array(list(map(outline.open_circuit, charges[:, 0]))) - 2 * thermal_voltage * np.log(x / (1 - x))[:, 0]
    offset, *volts = np.linalg.lstsq(np.hstack([np.ones_like(y), terms]), wanted, rcond=1e-4)[0].tolist()
    charge = outline.capacity * SECONDS_PER_HOUR / _USABLE
    return {
        **{f"A_p{k}": FARADAY * volts[k] if k < _FITTED_TERMS else 0.0 for k in range(_TERMS["p"])},
        **{"U_0p": offset + ROVER_CELL["U_0n"].value, "V_0": outline.open_circuit(1.0)},
        **{"q_max": charge, "R_o": outline.resistance, "tau_o": 2.0},
        **{f"k_{side}": ROVER_CELL["k_p"].value * charge / ROVER_CELL["q_max"].value for side in "pn"},
    }


_STAGES = (
    {"q_max": 0.3, "U_0p": 0.3, **{f"A_p{k}": 1e5 for k in range(_FITTED_TERMS)}},
    {"R_o": 1.0, "D": 1.0, "v_s": 0.7, "k_p": 1.5, "k_n": 1.5},
    {"tau_o": 1.5, "tau_eta_p": 1.5, "tau_eta_n": 1.5},
)
ELECTROCHEMISTRY = CellModel(electrochemistry_cell, "q_max", "R_o", _start, _STAGES)
CHEM = CellModel(chem, "q_max", "R_o", _start, _STAGES)
