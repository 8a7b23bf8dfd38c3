import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from decomp.logs.envelope import CLOSE_UP, Envelope, thinned


def filled(values, most, block, close_up=None):
    envelope, times = Envelope(most), np.arange(float(len(values)))
    for start in range(0, len(values), block):
        if start == close_up:
            envelope.close_up()
        envelope.add(times[start : start + block], values[start : start + block])
    return envelope.bins()


@given(st.integers(1, 5000), st.integers(1, 300), st.integers(7, 700))
def test_bins_hold_their_rows_extremes_however_these_came(rows, most, block):
    values = np.random.default_rng(rows).standard_normal((rows, 2))
    bins = filled(values, most, block)
    parts = np.split(values, bins.rows[1:])
    assert len(parts) <= 2 * most
    np.testing.assert_array_equal(bins.lows, [part.min(axis=0) for part in parts])
    np.testing.assert_array_equal(bins.highs, [part.max(axis=0) for part in parts])
    np.testing.assert_array_equal(bins.rows, filled(values, most, rows).rows)


def test_rows_around_a_close_up_stay_single():
    bins = filled(np.zeros((20_000, 1)), 50, 100, close_up=12_000)
    assert set(bins.rows) >= set(range(12_000 - CLOSE_UP, 12_000 + CLOSE_UP))
    assert len(bins.rows) < 52 + 2 * CLOSE_UP


def test_a_line_breaks_at_a_gap_but_not_at_slower_rows():
    times = np.r_[np.arange(0, 10, 0.1), np.arange(10, 300, 30), np.arange(5000, 5010)]
    x, y = thinned(times, np.ones((len(times), 1)), 1000).line(0)
    assert x[np.isnan(y)].tolist() == [280]


def test_missing_values_are_bridged_unless_that_is_refused():
    bins = thinned(np.arange(5.0), np.array([[1, 2, np.nan, 4, 5]]).T, 10)
    np.testing.assert_array_equal(bins.line(0)[1], [1, 2, 4, 5])
    np.testing.assert_array_equal(bins.line(0, bridging=False)[1], [1, 2, np.nan, 4, 5])
