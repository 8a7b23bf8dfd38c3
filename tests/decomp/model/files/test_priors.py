"""Declared priors of faults, and the sizes that are expected without one."""

import math

import pytest

import decomp
from decomp.model.faults import declared_faults
from decomp.model.files.writer import text_of

RIG = """
[inputs]
u = { bounds = [0, 4], faults = ["stuck", "leak", "bias", "gain"] }
v = { covered = [1, 7], faults = ["bias"] }
w = { covered = [2, 2], faults = ["bias"] }
[parameters]
up = 2.0
down = 2.0
R = inf
c = { value = 0.0, bounds = [-1, 2] }
d = 0.0
[sensors]
y = { measures = "up * u + down * v + w / R + c + d", noise = 0.1, covered = [0, 60], faults = ["bias", "drift"] }
steady = { measures = "u", noise = 0.1, covered = [1, 2], faults = ["intermittent"] }
unfitted = { measures = "v", noise = 0.1, faults = ["bias", "gain"] }
[faults]
up = "+"
down = "-"
R = "-"
c = "+"
d = "+"
"""
TANKS = """
copies = [{ of = "tank", count = 3 }]
[components.tank]
inputs.q = { faults = ["leak"] }
parameters.k = 0.1
states.h = 1.0
equations.balance = "der(h) = q - k * h"
sensors.level = { measures = "h", noise = 0.01, faults = ["bias"] }
faults.k = "-"
priors = { level_bias = { weight = 3, size = 0.2 }, q_leak = { weight = 5 } }
"""


def of_faults(model, field):
    return {name: getattr(fault, field) for name, fault in declared_faults(model).items()}


def test_sizes_by_default(file):
    typical = of_faults(decomp.load(file(RIG)), "typical")
    assert {name: size for name, size in typical.items() if size < math.inf} == pytest.approx(
        {"up": 1, "down": 1, "c": 3, "u_bias": 2, "u_gain": 1, "v_bias": 3}
        | {"y_bias": 10, "steady_intermittent": 0.5, "unfitted_gain": 1}
    )


@pytest.mark.parametrize(("name", "way", "size"), [("up", 1, 3.5), ("down", -1, 0.5), ("R", -1, 1.5), ("d", 1, 1.5)])
def test_a_typical_departure_gives_the_declared_size(file, name, way, size):
    fault = declared_faults(decomp.load(file(f"{RIG}[priors]\n{name} = {{ size = 1.5, weight = 2 }}")))[name]
    assert (fault.scale.size(way * fault.typical), fault.weight) == pytest.approx((size, 2))


def test_a_component_s_name_stands_for_its_copies_and_one_copy_can_differ(file):
    file(f"{TANKS}[priors]\nk_2 = {{ weight = 7 }}\nk = {{ weight = 2 }}", "tanks.toml")
    model = decomp.load(file('extends = "tanks.toml"\nfaults.k_3 = false\npriors.level_bias.weight = 4'))
    each = {f"{name.format(n)}": weight for name, weight in (("level_{}_bias", 4), ("q_{}_leak", 5)) for n in "123"}
    assert of_faults(model, "weight") == {"k_1": 2, "k_2": 7, **each}
    assert of_faults(model, "typical")["level_2_bias"] == 0.2
    assert decomp.load(file(text_of(model), "saved.toml")).priors == model.priors


def test_in_python_too(file):
    priors = {"level_2_bias": decomp.Prior(weight=9), "level_bias": decomp.Prior(weight=8)}
    weights = of_faults(decomp.Model(parts=[decomp.load(file(TANKS))], priors=priors), "weight")
    assert [weights[f"level_{n}_bias"] for n in "123"] == [8, 9, 8]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("y_bais = { weight = 2 }", "y_bais has a prior, but is no fault.*y_bias"),
        ("up = { weight = 0 }", "weight in the prior of up must be above zero"),
        ("up = { size = -1 }", "size in the prior of up must be above zero"),
        ("u_stuck = { size = 1 }", "only a weight"),
        ("up = 2", r"\[priors\] up"),
    ],
)
def test_a_bad_prior_is_named(file, entry, message):
    with pytest.raises(decomp.ModelError, match=message):
        decomp.load(file(f"{RIG}[priors]\n{entry}"))
