"""Batteries of which the user says nothing, and cold ones. The logs are simulated."""

import numpy as np
import pytest

import decomp
from decomp.systems.opening import open_logs


def discharge(system, amperes, seconds=9000, **settings):
    time = np.arange(0.0, seconds, 10)
    return decomp.simulate(decomp.load(system, **settings), {"time": time, "i": amperes * (time > 25)})


@pytest.mark.parametrize(("capacity", "resistance"), [(60.0, 1.0), (60.0, 2.0), (0.2, 1.0)])
def test_a_cell_of_another_size_is_learnt_along_the_log(capacity, resistance):
    log = discharge("cell", capacity, model="table", rated_capacity=capacity, resistance=resistance, V_EOD=3.0)
    result, end = decomp.run("cell", log, settings={"V_EOD": 3.0}), log["time"][-1]
    early, late = (min(result.predictions, key=lambda each: abs(each.time - share * end)) for share in (0.03, 0.6))
    assert early.p05 < end - early.time < (early.p95 or np.inf)
    assert late.p50 == pytest.approx(end - late.time, rel=0.2)
    assert all(-0.1 < each.mean < 1.1 for each in result.estimates if each.name == "SOC")
    assert not result.episodes


@pytest.mark.parametrize(("step", "resistance"), [(0.01, 0.1), (1.0, 0.1), (10.0, 0.5)])
def test_neither_fast_rows_nor_a_high_resistance_make_the_usual_cell_another(step, resistance):
    plan = {"time": step * np.arange(40), "i": np.repeat([0.0, 2.0], 20)}
    log = decomp.simulate(decomp.load("cell", R_o=resistance), plan)
    assert "guessed" not in decomp.inspect("cell", log).options


@pytest.mark.parametrize("settings", [{"capacity": 60}, {"rated_capacity": 60}, {"model": "circ"}])
def test_nothing_is_guessed_of_a_size_that_is_given(settings):
    log = discharge("pack", 60, 200, series=2, rated_capacity=60)
    assert open_logs("pack", [log])[1].inferred["guessed"]
    assert "guessed" not in open_logs("pack", [log], settings)[1].inferred


def test_a_file_that_describes_the_battery_is_taken_at_its_word(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "pack"\n[parameters]\ncapacity = 20\nV_full = 2.15\n')
    log = discharge("pack", 4, series=6, cell_voltages=False, chemistry="lead-acid", rated_capacity=20)
    assert not {"chemistry", "guessed"} & open_logs(tmp_path / "mine.toml", [log])[1].inferred.keys()


@pytest.mark.parametrize(("chemistry", "series"), [("lead-acid", 6), ("lead-acid", 12), ("nickel", 1), ("nickel", 7)])
def test_the_chemistry_and_the_cells_are_known_by_the_voltage(chemistry, series):
    log = discharge("pack", 0.25, 30000, series=series, cell_voltages=False, chemistry=chemistry)
    options = decomp.inspect("pack", log).options
    assert (options["chemistry"], options["series"]) == (chemistry, series)


def test_a_cold_cell_ends_sooner_unless_it_warms_itself():
    def seconds(**settings):
        options = {"model": "table", "thermal": True, "arrhenius": True, "V_EOD": 3.0}
        return discharge("cell", 3.0, **options, **settings)["time"][-1]

    assert seconds(T_ambient=0, heating=1e-9) < seconds(T_ambient=0) < seconds(T_ambient=25)


def test_a_multirotor_uses_a_logged_temperature():
    settings = {"rated_capacity": 5.0, "series": 4}
    log = discharge("multirotor", 15.0, 300, thermal=True, T_ambient=0.0, **settings)
    truth = discharge("multirotor", 15.0, thermal=True, T_ambient=0.0, **settings)["time"][-1]
    (left,) = (each for each in decomp.run("multirotor", log, settings=settings).outlook if each.event == "reserve")
    assert decomp.inspect("multirotor", log).options["thermal"]
    assert left.time + left.p50 == pytest.approx(truth, rel=0.1)
