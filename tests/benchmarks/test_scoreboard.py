"""That the scoreboard's judges can say no."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.accuracy import judging, plants, rows
from decomp.records import Episode


def fault(name, probability=1.0, size=1.0, onset=0.0, ended=None):
    return Episode(name, "+", onset, onset, onset, size, 0.1, probability, "", [], ended)


def result(*episodes):
    return SimpleNamespace(faults=[each for each in episodes if each.ended is None], episodes=list(episodes))


def test_the_likeliest_fault_is_first_and_must_have_its_size():
    found = result(fault("bias", 0.3), fault("leak", 0.7, size=0.25))
    assert judging.is_first(found, "leak", 0.2, within=0.3)
    assert not judging.is_first(found, "leak", 0.2)
    assert not judging.is_first(found, "bias")
    assert not judging.is_first(result(), "leak")


def test_a_false_episode_is_sure_and_wrong_though_it_ended():
    assert judging.sure_and_wrong(result(fault("leak"), fault("bias", ended=5), fault("bias", 0.2)), "leak".__eq__)
    assert not judging.sure_and_wrong(result(fault("leak"), fault("bias", 0.9)), "leak".__eq__)


def test_episodes_are_matched_to_labelled_spans():
    early, late = judging.spans(np.arange(0.0, 80, 10), np.array([0, 5, 5, 0, 0, 5, 5, 5]))
    assert (early, late) == ((10, 30), (50, 70))
    found = result(ended := fault("F", onset=11, ended=29), lasting := fault("F", onset=58))
    assert [judging.episode_at(found, "F", time) for time in (20, 40, 60)] == [ended, None, lasting]
    assert judging.keeps_time(ended, early, 2, 70)
    assert not judging.keeps_time(lasting, late, 2, 70)


def test_targets_are_met_at_their_limits_and_never_by_nothing():
    assert [judging.tally("", np.arange(14) < right, 8 / 14).met for right in (7, 8)] == [False, True]
    assert [judging.rare("", np.arange(100) < false, 0.02).met for false in (2, 3)] == [True, False]
    assert [judging.no_later("", delay, 3).met for delay in (-1, 5, 5.1, math.nan)] == [False, True, False, False]
    assert (
        judging.tally("", []).met is judging.rare("", []).met is judging.no_less_accurate("", math.nan, 0).met is False
    )


def test_claims_are_binned_by_their_probability():
    table = judging.reliability([(0.2, False), (0.9, True), (1.0, False)], (0, 0.5, 0.9))
    assert table == [(0, 1, 0.2, 0.0), (0.9, 2, 0.95, 0.5)]


def test_a_row_that_crashes_keeps_its_figures_and_misses(monkeypatch):
    def row(quick):
        yield judging.tally("found", [True])
        raise ZeroDivisionError

    monkeypatch.setitem(rows.ROWS, "broken", row)
    text, figures = rows.captured("broken", quick=True)
    assert [figure.met for figure in figures] == [True, False]
    assert "ZeroDivisionError" in text


def test_a_plant_lags_and_its_noise_is_coloured():
    assert plants.lagged(np.array([1.0, 2, 2])) == pytest.approx(2 - np.exp([0, -2, -4]))
    noise = plants.coloured(100_000, np.random.default_rng(0))
    assert (noise.var(), np.mean(noise[10:] * noise[:-10])) == pytest.approx((1, 1 / math.e), abs=0.05)
