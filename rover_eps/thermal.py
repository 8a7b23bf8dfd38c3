"""One lumped temperature, for a cell or a whole pack."""

from sympy import symbols

from decomp import Model, Parameter, Sensor, State, der
from rover_eps.cells.common import T_cell, i, positive, tracked
from rover_eps.equality import Eq

T_ambient, T_max, heating, tau_thermal = symbols("T_ambient T_max heating tau_thermal")


def lumped_temperature() -> Model:
    """Heated by the square of the current `i`, and cooled towards its surroundings. The defaults suit an 18650."""
    return Model(
        "lumped temperature",
        parameters={
            T_ambient: Parameter(25.0, unit="degC", spread=20.0, noise=0.02),
            T_max: Parameter(60.0, unit="degC"),
            heating: tracked(1.5e-3, "K/(A^2 s)", 0.5),
            **positive("s", tau_thermal=400.0),
        },
        states={T_cell: State(T_ambient, unit="degC", spread=2.0, noise=0.01)},
        equations={"heat": Eq(der(T_cell), heating * i**2 - (T_cell - T_ambient) / tau_thermal)},
        sensors={"T": Sensor(T_cell, noise=0.3, unit="degC", range=(-60.0, 200.0), deadband=1.0)},
        events={"over_temperature": T_cell >= T_max},
        max_step=30.0,
    )
