import numpy as np
import pytest

import decomp
from decomp.model.faults import declared_faults
from decomp.systems.families.network import RANDOM, random_network
from decomp.systems.families.tanks import TANKS, tanks


def mission(system, model):
    return {name: column[:300] for name, column in system.inputs(model, 0).items()}


def test_they_are_registered():
    assert len(decomp.load("tanks", count=4).sensors) == 4
    assert len(decomp.load("random", size=5, seed=3).states) == 5


def test_a_tanks_submodel_reads_only_its_neighbours():
    tasks = {task.name: task for task in decomp.explain(tanks(4)).submodels if task.kind == "residual"}
    assert sorted(tasks["level_3"].inputs) == ["level_2", "level_4"]
    assert sorted(tasks["level_1"].inputs) == ["level_2", "q_in"]


@pytest.mark.parametrize("count", [1, 12])
def test_levels_are_steady_at_the_typical_flow(count):
    log = decomp.simulate(tanks(count), noise=False)
    np.testing.assert_allclose(log.drop("time", "q_in").to_numpy(), 30.0, atol=1e-6)


def test_a_clog_is_named_and_the_overflow_foreseen():
    model = tanks(3)
    log = decomp.simulate(model, faults=[("R_2", 300.0, 100.0)])
    result = decomp.run(model, log[:170])
    assert [fault.name for fault in result.faults] == ["R_2"]
    assert result.outlook[0].p50 == pytest.approx(log["time"][-1] - result.end, rel=0.2)


def test_the_noise_is_an_option():
    assert decomp.simulate(tanks(2, noise=1.0))["level_2"].std() == pytest.approx(1.0, rel=0.1)


def test_a_seed_gives_one_network():
    first, again, other = (decomp.simulate(random_network(4, seed), noise=False) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(("size", "seed"), [(1, 0), (5, 1)])
def test_a_network_is_stable_and_its_faults_show(size, seed):
    model = random_network(size, seed)
    inputs = mission(RANDOM, model)
    healthy = decomp.simulate(model, inputs, noise=False).drop("time", "u").to_numpy()
    assert np.abs(healthy - 1).max() < 0.31
    for name in declared_faults(model):
        faulty = decomp.simulate(model, inputs, faults=[(name, 3.0, 50.0)], noise=False).drop("time", "u").to_numpy()
        assert np.abs(faulty - healthy).max() > 10 * model.sensors[f"y_{size}"].noise


@pytest.mark.parametrize(("system", "settings"), [(TANKS, {"count": 10}), (RANDOM, {"size": 8})])
def test_a_healthy_mission_raises_no_alarm(system, settings):
    model = system.model(settings)
    assert decomp.run(model, decomp.simulate(model, mission(system, model)), every=1e9).alarms == []


@pytest.mark.parametrize(
    ("system", "name", "value"), [(TANKS, "count", 0), (TANKS, "noise", 0), (RANDOM, "size", 0), (RANDOM, "seed", -1)]
)
def test_bad_options_are_refused(system, name, value):
    with pytest.raises(decomp.ModelError, match=name):
        system.model({name: value})
