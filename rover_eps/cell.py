"""One real cell on a tester."""

from decomp import Input, Model, Planned, Sensor
from rover_eps.electrochemistry import P, R_o, Uncertainty, V, V_o, electrochemistry_cell, i

# The parameters are those of one particular cell, so any other needs room to differ.
_UNFITTED = Uncertainty(capacity=0.05, resistance=0.3, resistance_noise=2e-3, charge_noise=0.02, voltage_noise=2e-3)


def single_cell() -> Model:
    """Monitored from its current `i` and voltage `V`, and predicted from its power `P` or its current."""
    return Model(
        "cell",
        parts=[electrochemistry_cell(_UNFITTED)],
        inputs={i: Input(unit="A", noise=0.005, typical=2.0)},
        # A real cell's ohmic drop is instant. The model's lags, and is wrong by whatever has yet to build up.
        sensors={V: Sensor(V, noise=0.005, unit="V", faults=["bias"], model_error=3 * (i * R_o - V_o))},
        planned={P: Planned(replaces=i, unit="W")},
    )
