"""The contract tests of filters and detectors."""

import numpy as np

from decomp.engines.engine import Engine
from decomp.estimation.detectors.adapter import OneByOne
from decomp.estimation.detectors.protocol import DETECTORS, Detector
from decomp.estimation.filters.adapter import AnyFilter
from decomp.monitoring.batch import run
from decomp.monitoring.run_settings import chosen
from decomp.workflows.contracts.rig import check_diagnosis, require, reservoir, simulated_log, unchanged

_RATE, _QUIET_SAMPLES, _MOST_FALSE_ALARMS = 1e-4, 20_000, 8  # two are allowed on average
_SHIFT, _SHIFTED_SAMPLES, _SAMPLES_TO_RECOVER = 10.0, 100, 2000


def check_filter(filter: AnyFilter | str, *, tolerance: float = 0.5, engine: Engine | None = None) -> None:
    """Test that a filter keeps its contract, on a simulated linear system.

    It must agree with the Kalman filter, let a plain fault be named, and give the same records on a second run, as a
    worker's copy, and through restarts from a state folder.

    Args:
        filter: The object, or its name.
        tolerance: How far its mean and its standard deviation may be off, in the Kalman filter's standard deviations.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_filter(decomp.Extended(), tolerance=1e-3)
    """
    with unchanged(own := chosen("filter", filter)):
        _check_estimate(own, tolerance)
        check_diagnosis("filter", own, engine)


def _check_estimate(filter: AnyFilter, tolerance: float) -> None:
    (own,), (exact,) = (run(reservoir(), simulated_log(False), filter=each).final for each in (filter, None))
    require(
        max(abs(own.mean - exact.mean), abs(own.std - exact.std)) <= tolerance * exact.std,
        filter,
        f"it estimates {own.mean:.4f} +/- {own.std:.4f} and the Kalman filter {exact.mean:.4f} +/- {exact.std:.4f}",
    )


def check_detector(detector: Detector | str, *, engine: Engine | None = None) -> None:
    """Test that a detector keeps its contract, on simulated innovations and on a simulated system.

    On white noise it must alarm no more often than it is asked to. A shift of ten standard deviations must raise an
    alarm of the right sign, which stands while the shift lasts and ends after it. A plain fault must be named, with the
    same records on a second run, as a worker's copy, and through restarts from a state folder.

    Args:
        detector: The object, or its name.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_detector(decomp.Cusum())
    """
    with unchanged(own := DETECTORS.checked(chosen("detector", detector))):
        _check_alarms(own)
        check_diagnosis("detector", own, engine)


def _check_alarms(own: Detector) -> None:
    noise = np.random.default_rng(0).standard_normal((_QUIET_SAMPLES, 1))
    test = OneByOne(own, _RATE, 1.0)
    count = len(test.scan(test.start(1), noise, 0)[1])
    failure = f"asked for a rate of {_RATE:g}, it raises {count} alarms in {_QUIET_SAMPLES} samples of white noise"
    require(count <= _MOST_FALSE_ALARMS, own, failure)
    test = OneByOne(own, _RATE**2, 1.0)
    for sign in (1, -1):
        shift = f"a shift of {sign * _SHIFT:+g} deviations"
        state = test.scan(test.start(1), noise[:_SAMPLES_TO_RECOVER], 0)[0]
        state, alarms = test.scan(state, noise[-_SHIFTED_SAMPLES:] + sign * _SHIFT, _SAMPLES_TO_RECOVER)
        require(
            alarms and alarms[0].sign == sign,
            own,
            f"{shift} raises no alarm of that sign in {_SHIFTED_SAMPLES} samples",
        )
        require(state.sign[0] == sign, own, f"its alarm does not stand while {shift} lasts. Keep returning the sign")
        state = test.scan(state, noise[:_SAMPLES_TO_RECOVER], _SAMPLES_TO_RECOVER + _SHIFTED_SAMPLES)[0]
        require(
            state.sign[0] == 0, own, f"its alarm still stands {_SAMPLES_TO_RECOVER} samples after {shift} has ended"
        )
