"""The cell models against SciPy on the papers' equations, and in each system that can hold them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import decomp
from rover_eps.cells import MODELS
from tests.oracles import rover

PULSES = np.append(np.repeat([4.0, 0.0, -2.0, 1.0, 6.0], 60), 0.0)
Q_MAX, C_MAX, CELLS = 3.11e4, 30807.0, 5


def simulated(model, current, step=1.0):
    inputs = {"time": step * np.arange(len(current)), "i": current}
    return decomp.simulate(model, inputs, noise=False, until_event=False)["V"].to_numpy()


def solved(equations, start, current, step=1.0):
    """The voltage at each row. `equations` gives the rates and the voltage, from the state and the current."""
    edges, states = [0, *np.flatnonzero(np.diff(current)) + 1, len(current)], [np.array(start)]
    for first, last in pairwise(edges):
        times = step * np.arange(first + 1, last + 1)
        course = solve_ivp(
            lambda _, q, i: equations(q, i)[0], (step * first, times[-1]), states[-1], "LSODA", times,
            args=(current[first],), rtol=1e-10, atol=1e-10,
        )  # fmt: skip
        states += list(course.y.T)
    return np.array([equations(state, i)[1] for state, i in zip(states, current, strict=False)])


def circuit(q_b, q_sp):
    """Daigle and Sankararaman (2013), Table 1: the bulk's voltage, the surface's, and the current through R_sp."""
    soc = 1 - (Q_MAX - q_b) / C_MAX
    c_b, r_sp = 19.80 + 1745.00 * soc - 1.50 * soc**2 - 200.20 * soc**3, 0.0272 + 1.087e-16 * np.exp(34.64 * (1 - soc))
    return q_b / c_b, q_sp / 316.69, q_sp / 316.69 / r_sp


def three_state(q, i):
    (v_b, v_sp, through), v_s = circuit(*q[:2]), q[2] / 115.28
    i_b = i + (v_b - v_sp - v_s) / 1e4
    return (-i_b, i_b - through, i_b - v_s / 0.0067), (v_b - v_sp - v_s) / CELLS


def circ(q, i):
    """Hogge et al. (2023), Table 3."""
    v_b, v_sp, through = circuit(*q)
    return (-i, i - through), (v_b - v_sp - 0.0067 * i) / CELLS


def chem(q, i):
    """Hogge et al. (2023), equations 8 and 9, less an ohmic drop."""

    def potential(x, standard, coefficients):
        y = 2 * x - 1
        activity = sum(a * (y ** (j + 1) - 2 * x * j * (1 - x) * y ** abs(j - 1)) for j, a in enumerate(coefficients))
        return standard + rover.THERMAL_VOLTAGE * np.log((1 - x) / x) + activity / rover.FARADAY

    x_p, x_n = q / rover.Q_MAX
    return (i, -i), potential(x_p, rover.U_P, rover.A_P) - potential(x_n, rover.U_N, rover.A_N) - rover.R_O * i


PAPERS = {
    "three-state": (three_state, lambda soc: [Q_MAX - (1 - soc) * C_MAX, 0.0, 0.0], 7600),
    "circ": (circ, lambda soc: [Q_MAX - (1 - soc) * C_MAX, 0.0], 7600),
    "chem": (chem, lambda soc: [rover.Q_MAX * (1 - 0.6 * soc), rover.Q_MAX * 0.6 * soc], 1950),
}


@pytest.mark.parametrize("name", PAPERS)
def test_pulses_rests_and_charging_follow_the_paper(name):
    equations, start, _ = PAPERS[name]
    found = simulated(decomp.load("cell", model=name, SOC_0=0.7), PULSES)
    assert found == pytest.approx(solved(equations, start(0.7), PULSES), abs=2e-4)


@pytest.mark.parametrize("name", PAPERS)
def test_a_whole_discharge_follows_the_paper(name):
    equations, start, seconds = PAPERS[name]
    current = np.full(seconds // 10, 4.0)
    expected = solved(equations, start(1.0), current, 10.0)
    assert expected[-1] < 3.25
    assert simulated(decomp.load("cell", model=name), current, 10.0) == pytest.approx(expected, abs=1e-3)


def at_rest(model):
    log = decomp.simulate(model, {"time": np.arange(40.0), "i": np.zeros(40)}, noise=False, until_event=False)
    return log["V"][0], {each.name: each.mean for each in decomp.run(model, log, every=1e6).final}


@pytest.mark.parametrize("charge", [0.15, 0.8])
def test_the_tables_state_of_energy_is_the_area_under_its_curve(charge):
    table = decomp.load("cell", model="table")

    # Without resistances or depletion, a discharge traces the open-circuit curve.
    bare = table.with_values({f"R_{path}": 1e-12 for path in ("instant", "fast", "medium", "slow")} | {"lead": 1e-9})
    curve = simulated(bare, np.full(1001, 2.5), 3.6)[::-1]
    found = at_rest(table.with_values({"SOC_0": charge}))[1]
    area = np.append(0, np.cumsum(curve[1:] + curve[:-1]))
    assert found["SOC"] == pytest.approx(charge, abs=0.01)
    assert found["SOE"] == pytest.approx(np.interp(found["SOC"], np.linspace(0, 1, 1001), area / area[-1]), abs=2e-4)


def test_the_papers_state_of_energy_is_the_charge_scaled_by_the_voltage():
    volts, found = at_rest(decomp.load("cell", model="chem", SOC_0=0.8))
    assert found["SOE"] == pytest.approx(found["SOC"] * volts / rover.cell_voltage(0, current=0)[0], rel=2e-3)


@pytest.mark.parametrize("system", ["cell", "pack", "rover-eps"])
@pytest.mark.parametrize("name", MODELS)
def test_each_model_runs_in_each_system(system, name):
    options = {"cell": {}, "pack": {"series": 2}, "rover-eps": {"series": 2, "parallel": 1}}[system]
    model = decomp.load(system, model=name, SOC_0=0.9, V_EOD=3.1, **options)
    plan = {"time": 5.0 * np.arange(3000), next(iter(model.inputs)): np.append(np.zeros(5), np.full(2995, 2.5))}
    log = decomp.simulate(model, plan, seed=1)
    end = log["time"][-1]
    result = decomp.run(model, log[: len(log) // 2], future=plan, every=end / 3)
    assert result.faults == []
    assert result.predictions[0].p50 == pytest.approx(end - result.predictions[0].time, rel=0.1)
    if system != "rover-eps":
        final = {each.name: each.mean for each in result.final}
        assert 0.35 < final["SOC"] < 0.6
        assert 0.8 * final["SOC"] < final["SOE"] < final["SOC"]


def test_an_unknown_model_and_a_misplaced_hysteresis_are_refused():
    with pytest.raises(decomp.ModelError, match="Choose one of electrochemistry"):
        decomp.load("cell", model="thevenin")
    with pytest.raises(decomp.ModelError, match="no hysteresis"):
        decomp.load("cell", model="circ", hysteresis=True)


def heated(limit):
    """At 5 A, T = 25 + 15 (1 - exp(-t / 400)) until the cell is empty, after about 1500 s."""
    model = decomp.load("cell", model="chem", thermal=True, T_max=limit)
    plan = {"time": 2.0 * np.arange(151), "i": np.full(151, 5.0)}
    log = decomp.simulate(model, plan, noise=False)
    assert log["T"].to_numpy() == pytest.approx(25 + 15 * -np.expm1(-plan["time"] / 400), abs=0.01)
    return {each.event: each for each in decomp.run(model, log, future=plan, every=300).predictions}


def test_over_temperature_comes_when_the_closed_form_says():
    found, expected = heated(36.0)["over_temperature"], -400 * np.log(1 - 11 / 15) - 300
    assert found.p50 == pytest.approx(expected, rel=0.1)
    assert found.p05 < expected < found.p95


def test_over_temperature_is_not_predicted_after_the_end_of_discharge():
    model = decomp.load("cell", model="chem", thermal=True, tau_thermal=1e5, T_max=130.0)  # reached after 2800 s
    plan = {"time": 2.0 * np.arange(151), "i": np.full(151, 5.0)}
    result = decomp.run(model, decomp.simulate(model, plan, noise=False), future=plan, every=300)
    assert {each.event: each.probability for each in result.predictions} == {"EOD": 1, "over_temperature": 0}
