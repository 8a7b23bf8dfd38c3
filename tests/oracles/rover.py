"""A simulated rover pack that shares no code with the product, to give tests a known truth.

The cell is the electrochemistry model of Daigle and Kulkarni, "A Battery Health Monitoring Framework for
Planetary Rovers". A state is the seven rows `q_sp, q_bp, q_sn, q_bn, V_o, V_eta_p, V_eta_n`.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import solve_ivp

FARADAY = 96487.0
THERMAL_VOLTAGE = 8.314 * 292.0 / FARADAY
Q_MAX, R_O = 13200.0, 0.085
SURFACE, BULK, DIFFUSION = 2e-6, 2e-5, 7e6
AREA, RATE, ALPHA = 2e-4, 2e4, 0.5
TAU_O, TAU_ETA = 10.0, 90.0
U_P, U_N = 4.03, 0.01
A_P = (
    -33642.23, 0.11, 23506.89, -74679.26, 14359.34, 307849.79, 85053.13,
    -1075148.06, 2173.62, 991586.68, 283423.47, -163020.34, -470297.35,
)  # fmt: skip
A_N = (86.19,)
SURFACE_SHARE = SURFACE / (SURFACE + BULK)

V_EOD = 2.5
CAPACITY_SPREAD, RESISTANCE_SPREAD = 0.005, 0.02
LOAD_CURRENT_NOISE, BATTERY_CURRENT_NOISE, VOLTAGE_NOISE = 0.02, 0.3, 0.005

MISSION_SECONDS, ROVER_CELLS = 7000, 24
IDLE_POWER, DRIVE_POWERS, TURN_FACTOR = 6.0, (110.0, 150.0, 200.0), 1.45


class Run(NamedTuple):
    log: dict[str, np.ndarray]
    plan: dict[str, np.ndarray]
    end: float
    """The time of the log's last row: the first at which a cell's true voltage is at or below the cutoff."""


def cell_voltage(times, current=None, power=None, soc=1.0):
    """The nominal cell's voltage at increasing `times`, from rest at time 0.

    Give `current` or `power`, positive in discharge, as a number or a function of time.
    """
    if (current is None) == (power is None):
        raise ValueError("give either current or power")
    load = power if current is None else current

    def derivative(time, state):
        demand = load(time) if callable(load) else load
        return _derivative(state, demand if power is None else demand / _voltage(state, Q_MAX))

    times = np.atleast_1d(np.asarray(times, dtype=float))
    solution = solve_ivp(
        derivative,
        (0.0, max(times[-1], 1e-9)),
        _at_rest(soc, Q_MAX),
        method="DOP853",
        t_eval=times,
        rtol=1e-10,
        atol=1e-10,
        # Long steps would pass over a short pulse without seeing it.
        max_step=1.0 if callable(load) else np.inf,
    )
    if not solution.success:
        raise RuntimeError(solution.message)
    return _voltage(solution.y, Q_MAX)


def mission(seed):
    """The rover's load power at 1 Hz: a wait, then a turn, a drive and sometimes a stop for each waypoint."""
    random = np.random.default_rng([seed, 0])
    levels = [IDLE_POWER] * 30
    while len(levels) < MISSION_SECONDS:
        drive = random.choice(DRIVE_POWERS) * random.normal(1.0, 0.04)
        levels += [TURN_FACTOR * drive] * random.integers(4, 16)
        levels += [drive] * random.integers(40, 130)
        if random.random() < 0.3:
            levels += [IDLE_POWER] * random.integers(10, 45)
    power = np.array(levels[:MISSION_SECONDS]) * random.normal(1.0, 0.03, MISSION_SECONDS)
    return {"time": np.arange(float(MISSION_SECONDS)), "P_L": power}


def simulate_pack(seed, faults=(), series=12, parallel=2, soc=1.0):
    """One mission, until a cell reaches the cutoff. A fault is `(name, size, onset)`.

    The mission's power is scaled by the number of cells, so that any pack lasts about as long as the rover's.
    `V_1` to `V_<series>` are the first branch. A row's currents flow until the next row.
    """
    plan = mission(seed)
    plan["P_L"] *= series * parallel / ROVER_CELLS
    time = plan["time"]
    noise = {"i_L": LOAD_CURRENT_NOISE, "i_B": BATTERY_CURRENT_NOISE}
    noise |= {f"V_{n + 1}": VOLTAGE_NOISE for n in range(series * parallel)}

    leak = np.zeros_like(time)
    bias = {sensor: np.zeros_like(time) for sensor in noise}
    for name, size, onset in faults:
        if name == "R_p":
            leak[time >= onset] = 1 / size
        elif name.endswith("_bias") and name.removesuffix("_bias") in bias:
            bias[name.removesuffix("_bias")][time >= onset] = size
        else:
            raise ValueError(f"unknown fault {name}")

    cells = np.random.default_rng([seed, 1])
    q_max = Q_MAX * cells.normal(1.0, CAPACITY_SPREAD, (parallel, series))
    resistance = R_O * cells.normal(1.0, RESISTANCE_SPREAD, (parallel, series))
    truth = _discharge(plan["P_L"], leak, soc, q_max, resistance)

    rows = len(truth)
    # Drawn row by row, so a run that a fault shortens has the same noise as far as it goes.
    draws = np.random.default_rng([seed, 2]).standard_normal(truth.shape)
    log = {"time": time[:rows].copy()}
    for index, (sensor, sigma) in enumerate(noise.items()):
        log[sensor] = truth[:, index] + sigma * draws[:, index] + bias[sensor][:rows]
    return Run(log, plan, float(time[rows - 1]))


def _discharge(powers, leaks, soc, q_max, resistance):
    """True rows of load current, battery current and cell voltages, one a second."""
    state = _at_rest(soc, q_max)
    rows = []
    for power, leak in zip(powers, leaks, strict=True):
        voltages = _voltage(state, q_max)
        pack_voltage = voltages.sum() / len(voltages)
        load_current = power / pack_voltage
        battery_current = load_current + leak * pack_voltage
        rows.append([load_current, battery_current, *voltages.flat])
        if voltages.min() <= V_EOD:
            return np.array(rows)
        state = _step_pack(state, battery_current, q_max, resistance)
    raise RuntimeError("the pack outlasted its mission")


def _step_pack(state, battery_current, q_max, resistance):
    """One second on, with the current shared so that all branches then have the same voltage.

    A cell's voltage does not answer its current at once, so the present voltages cannot settle the shares.
    The step is all but linear in the current: two trial steps give each branch's line.
    """
    probe = 0.01
    trials = battery_current / len(q_max) + np.array([0.0, probe])[:, None, None]
    stepped = _step_cells(state[:, None], trials, q_max, resistance)
    even, probed = _voltage(stepped, q_max).sum(axis=-1)
    conductance = probe / (even - probed)
    shared_voltage = conductance @ even / conductance.sum()
    extra_current = conductance * (even - shared_voltage)
    return stepped[:, 0] + (stepped[:, 1] - stepped[:, 0]) * extra_current[:, None] / probe


def _step_cells(state, current, q_max, resistance):
    """One second of the midpoint rule, which is within 0.3 mV of `cell_voltage` after a step of load."""
    midpoint = state + 0.5 * _derivative(state, current, q_max, resistance)
    return state + _derivative(midpoint, current, q_max, resistance)


def _at_rest(soc, q_max):
    q_n = 0.6 * soc * q_max
    charges = [q * share for q in (q_max - q_n, q_n) for share in (SURFACE_SHARE, 1 - SURFACE_SHARE)]
    return np.array(charges + [np.zeros_like(q_n)] * 3)


def _derivative(state, current, q_max=Q_MAX, resistance=R_O):
    q_surface, q_bulk = state[0:4:2], state[1:4:2]
    diffusion_p, diffusion_n = (q_bulk / BULK - q_surface / SURFACE) / DIFFUSION
    x = _mole_fractions(state, q_max)
    exchange = RATE * (1 - x) ** ALPHA * x ** (1 - ALPHA)
    overpotentials = THERMAL_VOLTAGE / ALPHA * np.arcsinh(current / AREA / (2 * exchange))

    rates = np.empty((7, *overpotentials.shape[1:]))
    rates[0], rates[1] = diffusion_p + current, -diffusion_p
    rates[2], rates[3] = diffusion_n - current, -diffusion_n
    rates[4] = (current * resistance - state[4]) / TAU_O
    rates[5:] = (overpotentials - state[5:]) / TAU_ETA
    return rates


def _mole_fractions(state, q_max):
    """At the positive and the negative surface, kept where the logarithm exists."""
    return np.minimum(np.maximum(state[0:4:2] / (SURFACE_SHARE * q_max), 1e-9), 1 - 1e-9)


def _voltage(state, q_max):
    x_p, x_n = _mole_fractions(state, q_max)
    return _potential(U_P, ACTIVITY_P, x_p) - _potential(U_N, ACTIVITY_N, x_n) - state[4:].sum(axis=0)


def _potential(reference, activity, x):
    powers = np.vander((2 * x - 1).ravel(), len(activity), increasing=True)
    return reference + THERMAL_VOLTAGE * np.log((1 - x) / x) + (powers @ activity).reshape(x.shape)


def _redlich_kister(coefficients):
    """The activity correction in volts, as coefficients in y = 2x - 1, where 2x(1 - x) is (1 - y^2) / 2."""
    y = Polynomial([0.0, 1.0])
    terms = (a * (y ** (k + 1) - k * (1 - y**2) / 2 * y ** max(k - 1, 0)) for k, a in enumerate(coefficients))
    return sum(terms).coef / FARADAY


ACTIVITY_P, ACTIVITY_N = _redlich_kister(A_P), _redlich_kister(A_N)
