"""The keys that a fit writes."""

import pytest

import decomp

TANK = """
inputs.q = { covered = [2, 2] }
parameters.k = { value = 0.5, uncertainty = [0.1, -0.2] }
states.h = 1
equations.balance = "der(h) = q - k * h"
[sensors.h]
measures = "h"
noise = 0.1
discrepancy = 0.3
discrepancy_time = 20
slow_tolerance = 2
repeats = 7
covered = [0.5, 4]
"""


def test_they_are_read_and_written(file, tmp_path):
    decomp.save(decomp.load(file(TANK), k=0.7), tmp_path / "saved.toml")
    model = decomp.load(tmp_path / "saved.toml")
    h, k = model.sensors["h"], model.parameters["k"]
    assert (h.discrepancy, h.discrepancy_time, h.slow_tolerance, h.repeats, h.covered) == (0.3, 20, 2, 7, (0.5, 4))
    assert (k.value, k.uncertainty, k.tracked, model.inputs["q"].covered) == (0.7, (0.1, -0.2), False, (2, 2))


def test_those_of_a_signal_that_the_model_lacks_are_left_out_of_a_fitted_file(file):
    file(TANK, "tank.toml")
    learnt = "inputs.u.covered = [0, 1]\nsensors.T = { discrepancy = 1, repeats = 3, covered = [0, 1] }"
    model = decomp.load(file(f'extends = "tank.toml"\nfit.format = 1\n{learnt}'))
    assert [*model.inputs, *model.sensors] == ["q", "h"]


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("[2, 2]", "[3, 2]", "covered range of q"),
        ("[0.5, 4]", "[4]", "covered range of sensor h"),
        ("[0.1, -0.2]", "[inf]", "uncertainty of k"),
        ("time = 20", "time = 0", "discrepancy time of sensor h"),
        ("discrepancy = 0.3", "discrepancy = -1", "discrepancy of sensor h"),
    ],
)
def test_a_bad_one_is_named(file, good, bad, message):
    with pytest.raises(decomp.ModelError, match=message):
        decomp.load(file(TANK.replace(good, bad)))
