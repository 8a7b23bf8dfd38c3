"""Calibrates the tests that raise alarms: healthy logs are monitored, and must stay well below every threshold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decomp.diagnosis.slow_tests import SlowTests
from decomp.engines.engine import InProcess
from decomp.estimation.columns import sensor_families
from decomp.estimation.tracker import SNAPSHOT_EVERY, Tracker
from decomp.fitting.noise import Healthy
from decomp.model.model import Model
from submodels.detection import windows as detector
from submodels.tiles import Array

_MARGIN = 1.3  # over the least tolerance that the healthy logs need, for logs not yet seen
_BY_CHANCE = 3.5  # the largest slow score to be expected of a few logs, if the model's error were as learnt


def tolerances(model: Model, logs: Sequence[Healthy], false_alarm_rate: float) -> dict[str, dict[str, float]]:
    """For each kind of sensor: by how much the thresholds of its detector, and of its slow tests, must rise."""
    model = model._changed(sensors={name: replace(y, tolerance=1.0) for name, y in model.sensors.items()}, groups=())
    threshold = detector.threshold(false_alarm_rate, len(model.sensors))
    innovations, slow = zip(*(_monitored(model, log, false_alarm_rate) for log in logs), strict=True)
    found = {}
    for kind, members in sensor_families(model).items():
        factor = 1.0
        for each in innovations:
            while detector.detect(detector.start(len(members)), each[:, members] * _MARGIN / factor, 0, threshold)[1]:
                factor *= 1.05
        means, whole = np.maximum(np.array(slow)[:, :, members].max(axis=(0, 2)) / _BY_CHANCE, 1.0).tolist()
        found[kind] = {"tolerance": factor, "slow_tolerance": means, "signature_tolerance": whole}
    return found


def _monitored(model: Model, log: Healthy, false_alarm_rate: float) -> tuple[Array, Array]:
    """The normalised innovations, and each residual's boldest scores in the slow tests."""
    tracker = Tracker(model.with_values(log.values) if log.values else model, (), InProcess(), false_alarm_rate)
    tests, innovations, boldest = SlowTests(tracker), [], np.zeros((2, len(tracker.residuals)))
    tracker.receive(log.samples)
    while tracker.now.sample < tracker.received:
        innovations.append(tracker.advance(tracker.stretch(tracker.received))[0].surprise)
        if tracker.now.sample % SNAPSHOT_EVERY == 0:
            boldest = np.maximum(boldest, tests.scores()[0])
    return np.vstack(innovations), boldest
