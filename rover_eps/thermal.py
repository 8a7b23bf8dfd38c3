"""One lumped temperature, for a cell or a whole pack."""

from sympy import Expr, exp, symbols

from decomp import Model, Parameter, Sensor, State, der
from rover_eps.cells.common import T_cell, i, positive, tracked
from rover_eps.equality import Eq

T_ambient, T_max, heating, tau_thermal = symbols("T_ambient T_max heating tau_thermal")
activation_heating = symbols("activation_heating")
_ROOM = 25.0  # degC


def lumped_temperature(arrhenius: bool = False, current: Expr = i, size: float = 1.0) -> Model:
    """Heated by the square of the `current`, and cooled towards its surroundings. It suits `size` 18650s in parallel.

    With `arrhenius`, a cold cell heats itself more, since its resistance is higher.
    """
    resistive = exp(activation_heating * (_ROOM - T_cell)) if arrhenius else 1
    return Model(
        "lumped temperature",
        parameters={
            T_ambient: Parameter(25.0, unit="degC", spread=20.0, noise=0.02),
            **({activation_heating: Parameter(0.025, unit="1/K")} if arrhenius else {}),
            T_max: Parameter(60.0, unit="degC"),
            heating: tracked(1.5e-3 / size**2, "K/(A^2 s)", 0.5),
            **positive("s", tau_thermal=400.0),
        },
        states={T_cell: State(T_ambient, unit="degC", spread=2.0, noise=0.01)},
        equations={"heat": Eq(der(T_cell), resistive * heating * current**2 - (T_cell - T_ambient) / tau_thermal)},
        sensors={"T": Sensor(T_cell, noise=0.3, unit="degC", range=(-60.0, 200.0), deadband=1.0)},
        events={"over_temperature": T_cell >= T_max},
        max_step=30.0,
    )
