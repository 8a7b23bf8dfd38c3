import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from submodels.detection import windows

LIMIT = windows.threshold(1e-7, 3)


def alarms(innovations, limit=LIMIT, first=0):
    return windows.detect(windows.start(innovations.shape[1]), innovations, first, limit)[1]


def noise(rows, residuals=3, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, residuals))


@pytest.mark.parametrize("residuals", [1, 5])
def test_false_alarms_come_no_more_often_than_stated_nor_far_less(residuals):
    stated, rows = 2e-4, 2_000_000
    measured = len(alarms(noise(rows, residuals), windows.threshold(stated, residuals))) / rows
    assert stated / 20 < measured <= stated


@pytest.mark.parametrize(("size", "delay", "error"), [(20, 1, 0), (-3, 8, 1), (1, 70, 8)])
def test_a_step_is_found_with_its_sign_and_onset(size, delay, error):
    found = []
    for seed in range(40):
        innovations = noise(900, seed=seed)
        innovations[600:, 1] += size
        (alarm,) = alarms(innovations, first=1000)
        assert (alarm.residual, alarm.sign) == (1, np.sign(size))
        found.append([alarm.sample - 1600, abs(alarm.onset - 1600)])
    assert (np.quantile(found, 0.75, axis=0) <= [delay, error]).all()


@pytest.mark.parametrize("spike", [1e9, -np.inf])
def test_one_wild_reading_raises_no_alarm(spike):
    innovations = np.zeros((600, 1))
    innovations[300] = spike
    assert alarms(innovations) == []


def test_missing_readings_are_skipped_but_keep_their_numbers():
    innovations = np.full((900, 1), np.nan)
    innovations[:500:10], innovations[500::10] = 0.0, 50.0
    assert alarms(innovations) == [(510, 0, 1, 500)]


def test_an_alarm_is_raised_again_only_after_a_quiet_spell():
    innovations = np.zeros((2000, 1))
    innovations[100:110] = innovations[150:160] = 9.0
    innovations[230:] = -9.0
    assert [(alarm.onset, alarm.sign) for alarm in alarms(innovations)] == [(100, 1), (230, -1)]


def test_a_faint_lasting_deviation_is_one_alarm():
    assert len(alarms(noise(5000, 1) + 0.7)) == 1


@given(st.sets(st.integers(1, 4999), max_size=12))
def test_any_cut_into_blocks_gives_the_same_alarms(cuts):
    innovations, state, found = noise(5000), windows.start(3), []
    for first, block in zip([0, *sorted(cuts)], np.split(innovations, sorted(cuts)), strict=True):
        state, more = windows.detect(state, block, first, 3.3)
        found += more
    assert found == alarms(innovations, 3.3) != []


def test_an_alarm_that_stands_does_not_hide_a_further_change():
    innovations = noise(1200, 1) + 2 * (np.arange(1200)[:, None] >= 300)
    assert len(alarms(innovations)) == 1
    innovations[800:] -= 12
    _, further = alarms(innovations)
    assert further.sign == -1
    assert 800 <= further.sample < 805
