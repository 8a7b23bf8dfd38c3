"""The seven-state electrochemistry model of a lithium-ion cell (Daigle and Kulkarni, 2013).

Each electrode, `p` and `n`, holds its charge in a surface layer `s` and a bulk `b`.
"""

from dataclasses import replace
from typing import NamedTuple

from sympy import Basic, Eq, Max, Min, Rational, S, Symbol, asinh, log, sqrt, symbols

from decomp import Model, Parameter, State, der
from rover_eps.parameters import NEGATIVE_ACTIVITY, POSITIVE_ACTIVITY, ROVER_CELL

GAS_CONSTANT, FARADAY = 8.314, 96487.0
_USABLE = 0.6  # of the lithium: the negative electrode's mole fraction when the cell is full
_EDGE = 1e-9  # mole fractions stay this far inside (0, 1), where the logarithm is defined

i, V, P, V_EOD, SOC_0 = symbols("i V P V_EOD SOC_0")
V_o, R_o, tau_o, q_max, T, D, v_s, v_b = symbols("V_o R_o tau_o q_max T D v_s v_b")


class Uncertainty(NamedTuple):
    """How far a cell may be from the nominal one, as standard deviations. Noise is per root second."""

    capacity: float = 0.005  # as a fraction
    resistance: float = 0.02  # as a fraction
    resistance_noise: float = 0.0  # as a fraction
    charge_noise: float = 0.02  # coulombs
    voltage_noise: float = 1e-4  # volts


def electrochemistry_cell(uncertainty: Uncertainty = Uncertainty()) -> Model:  # noqa: B008
    """A component that relates the current `i` (discharge positive), the voltage `V` and the power `P`."""
    V_Up, V_Un, V_eta_p, V_eta_n = symbols("V_Up V_Un V_eta_p V_eta_n")
    capacity, resistance = ROVER_CELL["q_max"], ROVER_CELL["R_o"]
    return Model(
        "electrochemistry cell",
        parts=[
            _electrode("p", +i, 1 - _USABLE * SOC_0, len(POSITIVE_ACTIVITY), uncertainty),
            _electrode("n", -i, _USABLE * SOC_0, len(NEGATIVE_ACTIVITY), uncertainty),
        ],
        parameters={
            **ROVER_CELL,
            "q_max": replace(capacity, spread=uncertainty.capacity * capacity.value),
            "R_o": replace(
                resistance,
                spread=uncertainty.resistance * resistance.value,
                noise=uncertainty.resistance_noise * resistance.value,
            ),
            # A log may start at any charge, and under load: hence the wide spreads of SOC_0 and the lags.
            SOC_0: Parameter(1.0, spread=0.3, bounds=(0.0, 1.1)),
            V_EOD: Parameter(2.5, unit="V"),
        },
        states={V_o: State(0.0, unit="V", spread=0.1, noise=uncertainty.voltage_noise)},
        equations={
            "ohmic_drop": Eq(tau_o * der(V_o), i * R_o - V_o),
            "voltage": Eq(V, V_Up - V_Un - V_o - V_eta_p - V_eta_n),
            "power": Eq(P, V * i),
        },
        events={"EOD": V <= V_EOD},
    )


def _electrode(side: str, inflow: Basic, start: Basic, terms: int, uncertainty: Uncertainty) -> Model:
    q_s, q_b, flux, x, V_U, U_0 = (Symbol(f"{name}{side}") for name in ("q_s", "q_b", "q_bs", "x_s", "V_U", "U_0"))
    V_eta, J_0, area, k, tau = (Symbol(f"{name}_{side}") for name in ("V_eta", "J_0", "S", "k", "tau_eta"))
    thermal_voltage, surface, bulk = GAS_CONSTANT * T / FARADAY, v_s / (v_s + v_b), v_b / (v_s + v_b)
    activity = _redlich_kister([Symbol(f"A_{side}{order}") for order in range(terms)], 2 * x - 1) / FARADAY
    return Model(
        states={
            q_s: State(start * q_max * surface, unit="C", spread=10.0, noise=uncertainty.charge_noise),
            q_b: State(start * q_max * bulk, unit="C", spread=2.0, noise=uncertainty.charge_noise),
            V_eta: State(0.0, unit="V", spread=0.01, noise=uncertainty.voltage_noise),
        },
        equations={
            f"diffusion_{side}": Eq(flux, q_b / (D * v_b) - q_s / (D * v_s)),
            f"surface_{side}": Eq(der(q_s), inflow + flux),
            f"bulk_{side}": Eq(der(q_b), -flux),
            f"mole_fraction_{side}": Eq(x, _inside(q_s / (q_max * surface))),
            f"nernst_{side}": Eq(V_U, U_0 + thermal_voltage * log((1 - x) / x) + activity),
            # Butler-Volmer, with a symmetry factor of one half.
            f"exchange_current_{side}": Eq(J_0, k * sqrt(x * (1 - x))),
            f"overpotential_{side}": Eq(tau * der(V_eta), 2 * thermal_voltage * asinh(i / (2 * area * J_0)) - V_eta),
        },
    )


def _inside(fraction: Basic) -> Basic:
    return Min(Max(fraction, _EDGE, evaluate=False), 1 - _EDGE, evaluate=False)


def _redlich_kister(coefficients: list[Symbol], y: Basic) -> Basic:
    """The expansion in y = 2x - 1, as the polynomial that it is, in Horner's form.

    Its k-th term is A_k ((1 + k/2) y^(k+1) - (k/2) y^(k-1)), so there is no singularity at y = 0.
    """
    A = dict(enumerate(coefficients))
    total = S.Zero
    for power in reversed(range(len(coefficients) + 1)):
        total = total * y + Rational(power + 1, 2) * (A.get(power - 1, 0) - A.get(power + 1, 0))
    return total
