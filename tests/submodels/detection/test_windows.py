import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from submodels.detection import windows as detector

LIMIT = detector.threshold(1e-7, 3)


def alarms(surprises, limit=LIMIT, first=0):
    return detector.detect(detector.start(surprises.shape[1]), surprises, first, limit)[1]


def noise(rows, residuals=3, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, residuals))


@pytest.mark.parametrize("residuals", [1, 5])
def test_false_alarms_come_no_more_often_than_stated_nor_far_less(residuals):
    stated, rows = 2e-4, 2_000_000
    measured = len(alarms(noise(rows, residuals), detector.threshold(stated, residuals))) / rows
    assert stated / 20 < measured <= stated


@pytest.mark.parametrize(("size", "delay", "error"), [(20, 1, 0), (-3, 8, 1), (1, 70, 8)])
def test_a_step_is_found_with_its_sign_and_onset(size, delay, error):
    found = []
    for seed in range(40):
        surprises = noise(900, seed=seed)
        surprises[600:, 1] += size
        (alarm,) = alarms(surprises, first=1000)
        assert (alarm.residual, alarm.sign) == (1, np.sign(size))
        found.append([alarm.sample - 1600, abs(alarm.onset - 1600)])
    assert (np.quantile(found, 0.75, axis=0) <= [delay, error]).all()


@pytest.mark.parametrize("spike", [1e9, -np.inf])
def test_one_wild_reading_raises_no_alarm(spike):
    surprises = np.zeros((600, 1))
    surprises[300] = spike
    assert alarms(surprises) == []


def test_missing_readings_are_skipped_but_keep_their_numbers():
    surprises = np.full((900, 1), np.nan)
    surprises[:500:10], surprises[500::10] = 0.0, 50.0
    assert alarms(surprises) == [(510, 0, 1, 500)]


def test_an_alarm_is_raised_again_only_after_a_quiet_spell():
    surprises = np.zeros((2000, 1))
    surprises[100:110] = surprises[150:160] = 9.0
    surprises[230:] = -9.0
    assert [(alarm.onset, alarm.sign) for alarm in alarms(surprises)] == [(100, 1), (230, -1)]


def test_a_faint_lasting_deviation_is_one_alarm():
    assert len(alarms(noise(5000, 1) + 0.7)) == 1


@given(st.sets(st.integers(1, 4999), max_size=12))
def test_any_cut_into_blocks_gives_the_same_alarms(cuts):
    surprises, state, found = noise(5000), detector.start(3), []
    for first, block in zip([0, *sorted(cuts)], np.split(surprises, sorted(cuts)), strict=True):
        state, more = detector.detect(state, block, first, 3.3)
        found += more
    assert found == alarms(surprises, 3.3) != []


def test_an_alarm_that_stands_does_not_hide_a_further_change():
    surprises = noise(1200, 1) + 2 * (np.arange(1200)[:, None] >= 300)
    assert len(alarms(surprises)) == 1
    surprises[800:] -= 12
    _, further = alarms(surprises)
    assert further.sign == -1
    assert 800 <= further.sample < 805
