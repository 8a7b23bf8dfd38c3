import numpy as np
import pytest

from decomp.estimation.silence import Silence

ROWS = np.arange(2000)


def lapses(present, times=ROWS, cuts=()):
    silence, readings = Silence(1), np.where(present, 1.0, np.nan)[:, None]
    blocks = zip(np.split(np.array(times, float), cuts), np.split(readings, cuts), strict=True)
    return [(each.time, each.silent) for block in blocks for each in silence.follow(*block)[1]]


@pytest.mark.parametrize("tick", [1e-3, 1.0, 86400.0])
@pytest.mark.parametrize("every", [1, 7, 50])
def test_silence_takes_ten_of_a_columns_own_intervals_on_any_clock(every, tick):
    present = (ROWS % every == 0) & ((ROWS <= 350) | (ROWS >= 1400))
    (gone, silent), back = found = lapses(present, ROWS * tick)
    assert (gone / tick, silent) == (pytest.approx(350 + 10 * every, abs=1.01), True)
    assert back == (1400 * tick, False)
    assert lapses(present, ROWS * tick, ROWS[1:]) == found


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_readings_that_are_lost_at_random_are_no_silence(share):
    assert not lapses(np.random.default_rng(0).random(len(ROWS)) > share)


def test_neither_a_gap_nor_faster_rows_silence_a_slow_sensor():
    assert not lapses(ROWS % 5 == 0, ROWS + 1e4 * (ROWS > 502))
    assert not lapses((ROWS < 500) | (ROWS % 100 == 0), np.where(ROWS < 500, ROWS, 500 + (ROWS - 500) / 100))


def test_a_column_that_is_never_read_is_silent():
    assert lapses(ROWS < 0) == [(99, True)]
