import math

import numpy as np
import pytest

import decomp
from decomp.estimation.detectors.adapter import OneByOne
from decomp.estimation.detectors.multi_window import CompiledWindows
from decomp.workflows.contracts.rig import BIAS, FAULT, ONSET, reservoir, simulated_log
from submodels.detection.windows import threshold


def first_alarm(detector, rate, innovations):
    state = detector.start(rate)
    for sample, innovation in enumerate(innovations):
        state, decision = detector.step(state, innovation, sample)
        if decision.sign:
            return sample, decision
    return None, None


@pytest.mark.parametrize("seed", range(5))
def test_cusum_is_the_largest_log_likelihood_ratio_over_all_onsets(seed):
    z = np.random.default_rng(seed).normal(size=400) - 1.5 * (np.arange(400) >= 200)
    ratios = [[np.sum(1.5 * (-z[onset : now + 1] - 0.75)) for onset in range(now + 1)] for now in range(300)]
    now = next(now for now, each in enumerate(ratios) if max(each) >= math.log(2 / 1e-6))
    sample, decision = first_alarm(decomp.Cusum(1.5), 1e-6, z)
    assert (sample, decision.sign, decision.onset) == (now, -1, np.argmax(ratios[now]))


def test_cusums_mean_run_to_a_false_alarm_is_siegmunds():
    random, limit = np.random.default_rng(0), math.log(2 / 0.05) + 1.166
    runs = [1 + first_alarm(decomp.Cusum(), 0.05, random.normal(size=2000).tolist())[0] for _ in range(400)]
    assert np.mean(runs) == pytest.approx(math.exp(limit) - limit - 1, rel=0.15)


def test_one_outlier_raises_no_alarm():
    assert first_alarm(decomp.Cusum(), 1e-7, [0, 0, 1e6, 0, 0, 0]) == (None, None)


def test_the_default_detector_is_the_same_a_sample_at_a_time():
    z = np.random.default_rng(1).normal(size=(900, 2))
    z[200:, 0] += 2 + 6 * (np.arange(700) > 300)
    z[300:350, 1] -= 4
    z[::7, 1] = np.nan
    limit = threshold(1e-6, 1)
    own, compiled = OneByOne(decomp.MultiWindow(), 1e-6, limit), CompiledWindows(limit)
    alarms = own.scan(own.start(2), z, 10)[1]
    assert alarms == compiled.scan(compiled.start(2), z, 10)[1]
    assert [(each.residual, each.sign) for each in alarms] == [(0, 1), (1, -1), (0, 1)]
    np.testing.assert_allclose(own.scores(own.start(2), z[:300], 0), compiled.scores(compiled.start(2), z[:300], 0))


def test_a_report_plots_the_chosen_detectors_score(tmp_path):
    result = decomp.run(reservoir(), simulated_log(True), detector="cusum", record=True)
    assert [(each.name, each.onset, each.estimate) for each in result.faults] == [
        (FAULT, ONSET, pytest.approx(BIAS, rel=0.05))
    ]
    assert np.nanmax(result._recording.scores.peaks) == pytest.approx(result._recording.threshold)
    decomp.save_report(result, tmp_path / "run.html")
    assert "score of the Cusum detector" in (tmp_path / "run.html").read_text(encoding="utf-8")
