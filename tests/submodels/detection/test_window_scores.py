import numpy as np

from submodels.detection import windows
from submodels.detection.window_scores import scores

LIMIT = windows.threshold(1e-7, 3)


def test_a_score_first_passes_the_threshold_where_the_detector_alarms():
    innovations = np.random.default_rng(0).standard_normal((1200, 3))
    innovations[700:] += [0.6, -2.0, 30.0]
    innovations[::7, 1] = np.nan
    state, _ = windows.detect(windows.start(3), innovations[:650], 0, LIMIT)
    scored = scores(state, innovations[650:], LIMIT)
    passed = {
        (650 + k, residual, np.sign(scored[k, residual])) for residual, k in enumerate((abs(scored) > LIMIT).argmax(0))
    }
    assert passed == {alarm[:3] for alarm in windows.detect(state, innovations[650:], 650, LIMIT)[1][:3]}
    np.testing.assert_array_equal(np.isnan(scored), np.isnan(innovations[650:]))
