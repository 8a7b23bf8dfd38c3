"""The extended Kalman filter, and through it all that a user's filter is given."""

import ast
import inspect
from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.engines.engine import InProcess
from decomp.estimation.columns import conditioner_for, log_columns
from decomp.estimation.tracker import Tracker
from decomp.systems.decomposition import decomposed
from decomp.workflows.contracts.rig import reservoir, simulated_log
from submodels.filters import ukf


@pytest.mark.parametrize("method", [decomp.Extended, decomp.Cusum])
def test_it_is_written_against_the_public_names_alone(method):
    imports = [
        each
        for each in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(method))))
        if isinstance(each, ast.ImportFrom)
    ]
    own = [each for each in imports if each.module.startswith(("decomp", "submodels"))]
    assert [each.module for each in own] == ["decomp"]
    assert {name.name for name in own[0].names} <= set(decomp.__all__)


class CompiledExtended(decomp.Unscented):
    """The compiled filter with its sigma points close in, which shares no algebra with the one in Python."""

    def track(self, loader, bank, belief, samples):
        return ukf.track(loader, bank._replace(linearised=not samples.fresh_starts.any()), belief, samples)


def followed(model, log, method):
    samples = conditioner_for(model).condition(log["time"].to_numpy(), log.select(log_columns(model)).to_numpy())[0]
    tracker = Tracker(model, [], InProcess(), 1e-9, method)
    tracker.receive(samples)
    history, tracks = tracker.history, [tracker.advance(tracker.stretch(1))[0]]
    while history.now.sample < history.received:
        tracks.append(tracker.advance(tracker.stretch(history.received))[0])
    return np.concatenate([np.array(each) for each in tracks], axis=1)[:, samples.logged]


@pytest.mark.parametrize("strategy", ["minimal", "global"])
def test_on_a_linear_system_it_is_the_unscented_filter(strategy):
    model, log = decomposed(reservoir(), strategy), simulated_log(False)
    np.testing.assert_allclose(followed(model, log, decomp.Extended()), followed(model, log, None), atol=1e-4)


@pytest.mark.parametrize("system", ["tanks", "cell"])
def test_on_a_curved_system_it_is_the_compiled_extended_filter(system):
    model, time = decomp.load(system), np.delete(2.5 * np.arange(200), range(90, 95))
    inputs = {name: u.typical * (1 + 0.3 * np.sin(time / 30)) for name, u in model.inputs.items()}
    log = decomp.simulate(model, {"time": time, **inputs})
    (expected, spread, innovation), theirs = (
        followed(model, log, each) for each in (decomp.Extended(), CompiledExtended())
    )
    assert np.abs((expected - theirs[0]) / spread).max() < 0.02
    np.testing.assert_allclose(spread, theirs[1], rtol=0.02)
    np.testing.assert_allclose(innovation, theirs[2], atol=0.02)


def test_a_jacobian_is_one_sided_at_a_bound():
    bounds = np.zeros(1), np.ones(1)
    measurement = decomp.Measurement(lambda x: 3 * np.clip(x[:, 0], 0, 1), 1.0, bounds, 0.0)
    assert measurement.linearised(decomp.Gaussian(np.ones(1), np.eye(1))) == (3.0, pytest.approx([3.0]))
    assert replace(measurement, h=lambda x: x[:, 0]).linearised(decomp.Gaussian(np.zeros(1), np.zeros((1, 1))))[1] == [
        0
    ]


def test_a_state_folder_is_refused_under_another_filter_or_detector(tmp_path):
    with decomp.Monitor(reservoir(), state=tmp_path, filter="extended") as monitor:
        monitor.feed(simulated_log(False).head(5))
    with pytest.raises(decomp.DecompError, match="another filter: Extended, not Unscented"):
        decomp.Monitor(reservoir(), state=tmp_path)
    with pytest.raises(decomp.DecompError, match="another detector: MultiWindow, not Cusum"):
        decomp.Monitor(reservoir(), state=tmp_path, filter="extended", detector="cusum")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "cusum:2.5"}, "Cusum:shift=1.0, not Cusum:shift=2.5"),
        ({"false_alarm_rate": 1e-3}, "false-alarm rate"),
    ],
)
def test_a_state_folder_is_refused_under_settings_that_a_detectors_state_may_hold(tmp_path, options, message):
    decomp.Monitor(reservoir(), state=tmp_path, detector="cusum").close()
    with pytest.raises(decomp.DecompError, match=message):
        decomp.Monitor(reservoir(), state=tmp_path, **{"detector": "cusum", **options})
