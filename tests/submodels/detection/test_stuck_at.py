"""The evidence for a stuck sensor is a log-likelihood ratio, so on healthy readings it stays near log(runs)."""

import numpy as np
import pytest
from scipy.signal import lfilter

from submodels.detection import stuck_at

ALARM = 15.0  # nats: about what the default false-alarm rate asks


def evidence(readings, chance=0.0, longest=0.0, limits=(-np.inf, np.inf), state=None):
    healthy = stuck_at.HealthyRepeats(np.array([chance]), np.array([longest]), np.array([limits], float))
    return stuck_at.watch(state or stuck_at.start(1), np.array(readings, float)[:, None], 0, healthy)[1][:, 0]


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(5, 1, rows)


def wandering(seed):
    """Quantised, with noise that is correlated over a hundred readings."""
    return 50 + np.round(lfilter([0.1], [1, -0.99], np.random.default_rng(seed).normal(size=3000)))


def test_correlated_noise_is_not_taken_for_a_stuck_sensor():
    chance = stuck_at.repeat_chance(0.7, 1.0)  # as if the noise were independent
    assert max(evidence(wandering(seed), chance).max() for seed in range(40)) < ALARM


def test_a_noisy_sensor_that_sticks_is_found_within_ten_readings():
    found = evidence([*noise(300), *[5.0] * 10])
    assert found[:301].max() == 0
    assert found[-1] > ALARM


def test_what_a_fit_saw_finds_a_sensor_that_is_stuck_from_the_start_and_excuses_a_long_run():
    assert evidence([5.0] * 100).max() == 0
    assert evidence([5.0] * 100, longest=3).max() > ALARM
    resting = [*noise(300), *[5.0] * 80]
    assert evidence(resting, longest=80).max() < np.log(1000) < ALARM < evidence(resting).max()


def test_a_limit_gives_no_evidence_and_hides_no_later_fault():
    found = evidence([*noise(300), *[10.0] * 500, *noise(50), *[5.0] * 10], limits=(0, 10))
    assert found[:850].max() == 0
    assert found[-1] > ALARM


def test_a_sensor_that_came_free_is_found_when_it_sticks_again():
    assert evidence([*noise(300), *[5.0] * 500, *noise(50), *[5.0] * 30])[-1] > ALARM


def test_a_state_that_was_stored_without_the_longest_run_goes_on():
    stored = stuck_at.StuckAtState(*stuck_at.start(1)[:4], seen=np.array([300]), changes=np.array([300]))
    assert evidence([5.0] * 50, state=stored)[-1] > ALARM


@pytest.mark.parametrize("run", [5, 40])
def test_a_run_as_long_as_the_longest_has_the_chance_of_a_record(run):
    runs = np.repeat(np.arange(1.0, 201), [run, *[run // 2] * 199])
    assert evidence([*runs, *[0.5] * (run + 1)])[-1] <= np.log(201) + 1e-9
