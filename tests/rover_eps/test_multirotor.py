"""The multirotor: against closed forms, simulated flights whose truth is known, and measured flights."""

import math

import numpy as np
import pytest

import decomp
import rover_eps
from benchmarks import flights
from decomp.systems.opening import open_logs


def estimate(estimates, name):
    return next(each for each in estimates if each.name == name)


def to_reserve(predictions):
    return [each for each in predictions if each.event == "reserve"]


def on_the_ground(volts, amperes=0.0):
    return {"time": np.arange(20.0), "i": np.full(20, amperes), "V": np.full(20, volts)}


def test_hover_power_is_thrust_times_the_induced_speed():
    mass, area, density = 11.3, 8 * math.pi * 0.19**2, 1.1
    load = rover_eps.hover(mass, area, density, efficiency=0.6, spread=0.1)
    induced = 0.6 * load.value / (mass * 9.80665)
    # The air that passes the rotors leaves at twice that speed, and its momentum carries the weight.
    assert density * area * induced * 2 * induced == pytest.approx(mass * 9.80665)
    assert (load.spread, load.input) == (pytest.approx(0.1 * load.value), "P")


@pytest.mark.parametrize(
    "wrong", [{"mass": 0}, {"rotor_area": -1}, {"density": math.nan}, {"efficiency": 70}, {"spread": 15}], ids=str
)
def test_hover_refuses_what_cannot_be(wrong):
    with pytest.raises(decomp.DecompError, match=next(iter(wrong))):
        rover_eps.hover(**{"mass": 3.0, "rotor_area": 0.3} | wrong)


@pytest.mark.parametrize("wrong", [{"chemistry": "lead"}, {"rated_capacity": -4.5}, {"series": 0}], ids=str)
def test_options_that_cannot_be_are_refused(wrong):
    with pytest.raises(decomp.ModelError, match=next(iter(wrong))):
        decomp.load("multirotor", **wrong)


@pytest.mark.parametrize(
    ("volts", "series", "chemistry"),
    [(12.6, 3, "lipo"), (25.9, 6, "lihv"), (21.6, 6, "lipo"), (20.9, 5, "lipo"), (45.0, 12, "lipo")],
)
def test_the_battery_is_told_from_its_voltage(volts, series, chemistry):
    _, logs = open_logs("multirotor", [on_the_ground(volts)])
    assert (logs.inferred["series"], logs.inferred["chemistry"]) == (series, chemistry)


def test_a_brief_rest_before_a_long_flight_shows_the_battery():
    time = np.arange(2000.0)
    flight = {"time": time, "i": np.where(time < 5, 0.0, 20.0), "V": np.where(time < 5, 25.9, 23.0 - time / 1000)}
    assert open_logs("multirotor", [flight])[1].inferred["chemistry"] == "lihv"


@pytest.mark.parametrize(("volts", "charge"), [(4.08233, 0.9), (3.81503, 0.5), (3.71976, 0.2)])
def test_the_charge_at_rest_is_that_of_a_cobalt_cell(volts, charge):
    """The voltages are the electrochemistry model's. The current sensor has an offset, which is no charging."""
    result = decomp.run("multirotor", on_the_ground(6 * volts, amperes=-0.15), settings={"rated_capacity": 5})
    assert estimate(result.final, "SOC").mean == pytest.approx(charge, abs=0.04)


@pytest.mark.parametrize("reserve", [0.2, 0.4])
def test_flying_time_is_the_charge_above_the_reserve_over_the_current(reserve):
    settings = {"rated_capacity": 5, "reserve": reserve}
    result = decomp.run("multirotor", on_the_ground(24.0), settings=settings, load=decomp.Steady(15.0, input="i"))
    (left,) = to_reserve(result.outlook)
    assert left.p50 == pytest.approx((estimate(result.final, "SOC").mean - reserve) * 5 * 3600 / 15, rel=0.02)


def test_a_sagging_voltage_ends_the_flight_before_the_reserve():
    settings = {"rated_capacity": 5, "V_EOD": 3.6}
    result = decomp.run("multirotor", on_the_ground(24.9), settings=settings, load=decomp.Steady(20.0, input="i"))
    left = {each.event: each.p50 for each in result.outlook}
    assert left["reserve"] == pytest.approx(left["EOD"], rel=0.02)
    assert left["reserve"] < 0.9 * (estimate(result.final, "SOC").mean - 0.2) * 5 * 3600 / 20


@pytest.mark.parametrize("capacity", [1.0, 16.0])
def test_an_unknown_size_is_learnt_in_a_simulated_flight_and_the_warning_comes_on_time(capacity):
    model = decomp.load("multirotor", rated_capacity=capacity)
    log = decomp.simulate(model, rover_eps.MULTIROTOR.inputs(model, seed=1), noise=False)
    end = log["time"][-1]
    assert log["i"].sum() / 3600 == pytest.approx(0.8 * capacity, rel=0.01)
    result = decomp.run("multirotor", log, every=50)
    halfway = next(each for each in to_reserve(result.predictions) if each.time > end / 2)
    assert halfway.p50 == pytest.approx(end - halfway.time, rel=0.15)
    known = decomp.run("multirotor", log, every=50, settings={"rated_capacity": capacity})
    unsure, sure = (next(each.time for each in run.warnings if each.kind == "time left") for run in (result, known))
    assert end - sure == pytest.approx(120, abs=25)
    assert 120 - 25 < end - unsure < 180  # doubt about the size may only bring it forward
    assert not result.alarms


def test_a_cell_that_fails_in_a_simulated_flight_is_named():
    model = decomp.load("multirotor", series=3, cell_voltages=True)
    inputs = {name: column[:260] for name, column in rover_eps.MULTIROTOR.inputs(model, seed=1).items()}
    result = decomp.run(model, decomp.simulate(model, inputs, faults=[("resistance_2", 4.0, 200.0)]), every=1e3)
    assert result.faults
    assert {fault.name for fault in result.faults} <= {"resistance_2", "V_2_bias"}


def test_a_fit_needs_a_flight():
    with pytest.raises(decomp.LogError, match="falls too little"):
        decomp.fit("multirotor", [on_the_ground(24.0, amperes=0.3)])


def test_landings_of_measured_flights_are_predicted_at_take_off(data, tmp_path):
    flights.fitted_on(flights.FITTED).save(tmp_path / "m100.toml")
    model = decomp.load(tmp_path / "m100.toml")
    landings = flights.landings(model, flights.FITTED, flights.HELD_OUT)
    assert [each.flight for each in landings] == [77, 78, 79]
    assert max(max(abs(each.error), abs(each.counted)) for each in landings) < 5
    assert min(each.take_off - each.rested for each in landings) > 10  # so standing still would not pass
    assert not decomp.run(model, data / "flights/m100-80.csv").alarms


def test_the_mavic_is_three_healthy_cells(data):
    model, (log,) = open_logs("multirotor", [data / "flights/mavic.csv"])
    result = decomp.run(model, log)
    assert list(model.sensors) == ["T", "V_1", "V_2", "V_3"]
    assert not result.faults
    assert not [each for each in result.warnings if each.kind == "misfit"]


def test_a_pack_larger_than_its_unfitted_model_has_no_fault(data):
    assert not decomp.run("pack", data / "flights/m100-78.csv").faults
