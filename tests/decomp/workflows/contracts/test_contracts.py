"""Every built-in method keeps its contract, and each contract catches the mistakes that it is there for."""

import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import decomp
from decomp import Decision, DecompError
from decomp.logs.formats.matlab import Matlab

BUILT_IN = {
    "filter": ["unscented", "extended", "particle:500"],
    "detector": ["multi-window", "cusum", "cusum:shift=3"],
    "isolator": ["likelihood", "qualitative:30"],
    "predictor": ["monte-carlo", "monte-carlo:500,latin", "sigma-points", "inverse-form"],
    "load_model": ["past", "window:60", "steady:1,0.1", "cases:1,2,3"],
    "strategy": ["minimal", "global", "both", "mso", "local"],
}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, names in BUILT_IN.items() for name in names])
def test_a_built_in_method_keeps_its_contract(kind, name):
    assert getattr(decomp, f"check_{kind}")(name) is None


class Importance:
    """It samples wide, and resamples by the ratio of the densities."""

    def points(self, dimensions, random):
        return 1.5 * random.standard_normal((4000, dimensions))

    def outcomes(self, times, simulate):
        weights = np.exp(-(1 - 1.5**-2) * np.sum(simulate.points**2, axis=1) / 2)
        return simulate.random.choice(times, 4000, p=weights / weights.sum())


def test_a_predictor_can_weigh_and_resample_its_points():
    assert decomp.check_predictor(Importance(), tolerance=0.05) is None


def test_the_built_in_binary_format_keeps_its_contract(tmp_path):
    savemat(tmp_path / "log.mat", {"time": np.arange(5.0), "V": np.ones(5)})
    assert decomp.check_log_format(Matlab(), tmp_path / "log.mat") is None


def test_loose_files_give_the_same_records_on_ray(examples):
    log = decomp.simulate(decomp.load("cell"), {"time": np.arange(300.0), "i": np.full(300, 2.0)})
    own = {
        "filter": "ensemble.py:Ensemble:20",
        "detector": "ewma.py:Ewma",
        "isolator": "matching.py:Matching",
        "predictor": "first_order.py:FirstOrder",
        "load": "reverting.py:Reverting",
    }
    with decomp.RayActors(2) as engine:
        decomp.check_filter("ensemble.py:Ensemble", engine=engine)
        decomp.check_predictor(own["predictor"], engine=engine)
        # A fleet's worker runs whole monitors, so there the detector, the isolator and the load model travel too.
        (vehicle,) = decomp.run_fleet("cell", [log], engine=engine, **own).vehicles
    assert vehicle.result == decomp.run("cell", log, **own)


class Overconfident(decomp.Extended):
    def predict(self, state, transition):
        return decomp.Gaussian(super().predict(state, transition).mean, state.covariance)


class Noiseless(decomp.Extended):
    def update(self, state, measurement):
        return state, measurement.reading, 0.0


class Unstorable(decomp.Cusum):
    def start(self, false_alarm_rate):
        return super().start(false_alarm_rate), range(3)

    def step(self, state, innovation, sample):
        after, decision = super().step(state[0], innovation, sample)
        return (after, state[1]), decision


class Limit:
    def __init__(self, limit, rule=lambda state, sign: sign):
        self.limit, self.rule = limit, rule

    def start(self, false_alarm_rate):
        return 0

    def step(self, state, innovation, sample):
        sign = self.rule(state, (innovation > self.limit) - (innovation < -self.limit))
        return sign, Decision(sign)


class Bare(Limit):
    def step(self, state, innovation, sample):
        return state, abs(innovation) > self.limit


class Swapped(Limit):
    def step(self, state, innovation, sample):
        return state, Decision(0, innovation / self.limit)


class Contrary:
    def isolate(self, evidence):
        return {min(evidence.candidates, key=lambda fit: fit.log_likelihood_ratio).name: 1.0}


class Generous:
    def isolate(self, evidence):
        return dict.fromkeys(["level_bias", "opening"], 0.9)


class Unseeded(decomp.MonteCarlo):
    def points(self, dimensions, random):
        return super().points(dimensions, np.random.default_rng())


class Narrow(decomp.MonteCarlo):
    def points(self, dimensions, random):
        return super().points(dimensions, random) / 4


class Transposed(decomp.MonteCarlo):
    def points(self, dimensions, random):
        return super().points(dimensions, random).T


class Averaging(decomp.MonteCarlo):
    def outcomes(self, times, simulate):
        return np.minimum(times, 1e6)


class Remembering:
    calls = 0

    def demands(self, past):
        self.calls += 1
        return decomp.Steady(1 + self.calls / 100).demands(past)


class Locked:
    def __init__(self):
        self.lock = threading.Lock()

    def demands(self, past):
        return decomp.Steady(1.0).demands(past)


class Ending:
    def demands(self, past):
        def legs(points):
            return decomp.Legs(np.full((len(points), 1), 5000.0), np.zeros((len(points), 1, 1)))

        return {None: decomp.Demand(past.names, [1.0], 0, legs)}


@pytest.mark.parametrize(
    ("kind", "broken", "message"),
    [
        ("filter", Overconfident(), "the Kalman filter"),
        ("filter", Noiseless(), "must include the measurement's noise"),
        ("filter", decomp.Cusum(), "Cusum is no filter: it lacks the methods predict, update, gaussian"),
        ("detector", Limit(2), "alarms in 20000 samples of white noise"),
        ("detector", Limit(50), "raises no alarm"),
        ("detector", Limit(6, lambda state, sign: state or sign), "still stands"),
        ("detector", Bare(6), "its state and a decomp.Decision"),
        ("detector", Swapped(6), "a sample's number as the onset"),
        ("detector", Unstorable(), "A range cannot be stored"),
        ("detector", decomp.Cusum, r"such as Cusum\(\), and not as its class"),
        ("isolator", Contrary(), "should be named level_bias"),
        ("isolator", Generous(), "add up to 1 at most"),
        ("predictor", Unseeded(), "a second run gives other records"),
        ("predictor", Narrow(), "where the true ones are"),
        ("predictor", Transposed(), r"shape \(samples, 3\), not \(3, 64\)"),
        ("predictor", Averaging(), "an event that never comes"),
        ("load_model", Remembering(), "it stores calls on `self`"),
        ("load_model", Locked(), "cannot be sent to a worker"),
        ("load_model", Ending(), "must rise to infinity"),
        ("strategy", lambda model: [decomp.Group("outflow")], "level_bias"),
    ],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_a_mistake_is_named(kind, broken, message):
    with pytest.raises(DecompError, match=message):
        getattr(decomp, f"check_{kind}")(broken)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('start.startswith(b"#LOGGER")', "True", "it claims an empty file"),
        ('b"#LOGGER"', 'b"#OTHER"', "does not recognise this file"),
        ("path.read_text()", 'path.with_suffix(".txt").read_text()', "under another name"),
    ],
)
def test_a_mistake_in_a_log_format_is_named(examples, old, new, message):
    Path("broken.py").write_text(Path("pairs.py").read_text().replace(old, new))
    with pytest.raises(DecompError, match=message):
        decomp.check_log_format("broken.py:Pairs", "logger.txt")
