"""The battery pack with the four wheel motors that it feeds. All but the pack's parameters are illustrative."""

from sympy import Add, Symbol, symbols

from decomp import Model, Parameter, Sensor
from rover_eps.equality import Eq
from rover_eps.motors import P_m, u, wheel_motor
from rover_eps.power_system import LOAD_CURRENT_NOISE, P_L, battery_pack, i_L

_COMMANDS = {"FL": "u_left", "FR": "u_right", "RL": "u_left", "RR": "u_right"}  # front left, and so on

P_base, efficiency = symbols("P_base efficiency")


def rover(series: int = 12, parallel: int = 2, model: str = "electrochemistry", hysteresis: bool = False) -> Model:
    """The model of the rover's battery pack with its four wheel motors, which is the built-in system "rover".

    It is driven by the motor voltages `u_left` and `u_right`, which set the pack's load: about 150 W at 24 V. Beside
    the faults of `rover_eps`, each wheel's winding and friction can fail. All but the pack's parameters are
    illustrative.

    Args:
        series: The number of cells in each branch.
        parallel: The number of branches.
        model: The cell model, as for `single_cell`.
        hysteresis: Whether the voltage has hysteresis. Only "table" can.

    Returns:
        The model.

    Examples:
        >>> import rover_eps
        >>> model = rover_eps.rover()
        >>> list(model.inputs), [fault for fault in model.faults if fault.endswith("FL")]
        (['u_left', 'u_right'], ['R_w_FL', 'b_FL'])
    """
    motor = wheel_motor()
    motors_power = Add(*(Symbol(f"{P_m}_{wheel}") for wheel in _COMMANDS))
    return Model(
        "rover",
        parts=[
            battery_pack(series, parallel, model, hysteresis),
            *(motor.copy(wheel, connect={u: command}) for wheel, command in _COMMANDS.items()),
        ],
        inputs=dict.fromkeys(_COMMANDS.values(), motor.inputs[u.name]),
        parameters={P_base: Parameter(15.0, unit="W"), efficiency: Parameter(0.85, bounds=(0.01, 1.0))},
        equations={"drive": Eq(P_L, (motors_power + P_base) / efficiency)},
        sensors={i_L: Sensor(i_L, noise=LOAD_CURRENT_NOISE, unit="A")},
    )
