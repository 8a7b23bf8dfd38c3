"""Each metric against a case worked by hand. The event comes at 2000 s."""

import math

import pytest

from decomp import Prediction
from decomp.workflows.evaluate.metrics import (
    alpha_lambda,
    coverage,
    prognostic_horizon,
    relative_accuracy,
    relative_std,
    scored,
)

END = 2000.0


def made(time, p50=None, p05=None, p95=None, mean=None, std=None):
    return Prediction(time, "event", mean, std, p05, p50, p95, 1.0)


@pytest.mark.parametrize(
    ("start", "end", "after", "first", "last"),
    [(0, 2000, 0, 100, 1800), (500, 2000, 0, 600, 1850), (0, 2000, 333, 340, 1800), (0, 200, 0, 20, 180)],
)
def test_the_scored_span(start, end, after, first, last):
    counted = scored([made(time) for time in range(0, 2500, 10)], start, end, after)
    assert [p.time for p in counted] == list(range(first, last + 1, 10))


def test_relative_accuracy():
    early, late, wild, missing = made(1000, 900), made(1500, 600), made(1900, 350), made(1950)
    assert [relative_accuracy([p], END) for p in (early, late, wild, missing)] == pytest.approx([0.9, 0.8, 0, 0])
    assert relative_accuracy([early, late, wild, missing], END) == pytest.approx(0.425)


def test_relative_std_leaves_out_what_has_no_mean():
    spreads = [made(0, mean=1000, std=20), made(1, mean=500, std=30), made(2), made(3, mean=0, std=0)]
    assert relative_std(spreads) == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("p05", "p95", "held"),
    [(900, 1100, 1), (1000, 1000, 1), (1001, 1100, 0), (900, 999, 0), (900, None, 1), (None, None, 0), (0, 0, 0)],
)
def test_coverage(p05, p95, held):
    assert coverage([made(1000, p05=p05, p95=p95), made(0, p05=0, p95=1)], END) == held / 2


@pytest.mark.parametrize(
    ("alpha", "lambda_", "met"),
    [(0.1, 0.5, True), (0.05, 0.5, False), (0.1, 0.49, False), (0.1, 0.75, False), (0.25, 0.75, True), (9, 0.1, False)],
)
def test_alpha_lambda_judges_the_latest_prediction(alpha, lambda_, met):
    off_by_20_8_and_20_percent = [made(500, 1200), made(1000, 1080), made(1500, 400)]
    assert alpha_lambda(off_by_20_8_and_20_percent, 0, END, alpha, lambda_) is met


@pytest.mark.parametrize(("alpha", "horizon"), [(0.2, 1800), (0.1, 1000), (0.05, 500), (0.01, 0)])
def test_the_horizon_begins_where_the_medians_enter_the_band_for_good(alpha, horizon):
    off_by_0_300_150_and_50 = [made(200, 1800), made(500, 1200), made(1000, 1150), made(1500, 450)]
    assert prognostic_horizon([*off_by_0_300_150_and_50, made(2100, 999)], 0, END, alpha) == horizon


def test_no_predictions_have_no_mean():
    assert all(map(math.isnan, (relative_accuracy([], END), coverage([], END), relative_std([]))))
