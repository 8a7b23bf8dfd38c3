"""One lane of a bank as a plain state-space model, with the compiled filter's treatment of inputs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from decomp.estimation.filters.protocol import Measurement, Transition
from submodels.compiler.loader import Loader
from submodels.filters.bank import ARRIVAL, PATH_SPREAD, Bank, Samples
from submodels.filters.pointwise import Pointwise
from submodels.simulation.simulator import substep_count
from submodels.tiles import Array, Flags


class StateSpace:
    """The transitions and measurements that a user's filter is given for one submodel.

    Its variables are the states and tracked parameters, and then the inputs that drive the states. An input is a
    variable from one reading to the next, so that its noise counts once. Giving it a new reading is part of a
    transition, with that reading's noise as process noise.
    """

    def __init__(self, loader: Loader, bank: Bank, lane: int, size: int, samples: Samples) -> None:
        self._kernel, self._samples = Pointwise(loader, bank.kernel, bank.constants[lane]), samples
        self._size, self._carried, self._max_step = size, bank.bounds.shape[1], float(bank.max_step)
        driving, columns = size - self._carried, bank.input_columns[lane]
        self._inputs, self._variances, self._jumps = (
            np.pad(field[:, columns], ((0, 0), (self._carried, 0)))
            for field in (samples.inputs, samples.variances, samples.jumps)
        )
        self._driving = np.arange(size) >= self._carried
        self._smooth = np.isin(np.arange(size) - self._carried, bank.smooth)
        self._process_noise = np.pad(bank.process_noise[lane], (0, driving))
        lowest, highest = np.vstack([bank.bounds[lane], *[(-np.inf, np.inf)] * driving]).T
        self._bounds = lowest, highest
        self._noise, columns = np.atleast_1d(bank.sensor_noise[lane]), np.atleast_1d(bank.sensor_columns[lane])
        self._readings = np.where(columns >= 0, samples.readings[:, columns], np.nan)

    def transitions(self, sample: int, mean: Array) -> Iterator[Transition]:
        """The transitions from the previous sample, at which the belief has this mean."""
        elapsed, size = float(self._samples.steps[sample]), self._size
        count, nothing = substep_count(elapsed, self._max_step) if self._carried else 0, np.zeros(size, bool)
        start, transition = self._samples.times[sample] - elapsed, partial(self._transition, sample)
        if not count:
            yield from [transition(start, 0.0, self._driving)] * bool(self._driving.any())
        elif not self._smooth.any():
            for step in range(count):
                yield transition(start + step * elapsed / count, elapsed / count, self._driving & (step == count - 1))
        else:
            change, length = (self._inputs[sample, :size] - mean) * self._smooth, elapsed * (1 - ARRIVAL) / count
            path = np.maximum(PATH_SPREAD * np.abs(change), self._jumps[sample, :size] * self._smooth)
            shift = change * length / elapsed
            yield transition(start, 0.0, nothing, shift / 2, path**2)
            for step in range(count):
                yield transition(start + step * length, length, self._smooth & (step == count - 1), shift)
            yield transition(start + count * length, elapsed - count * length, self._driving & ~self._smooth)

    def measurement(self, sample: int, sensor: int, mean: Array) -> tuple[Measurement, float]:
        """The measurement, whose `reading` may be NaN, and the sensor's deadband.

        The noise is evaluated at the mean.
        """
        time, direct = float(self._samples.times[sample]), self._variances[sample, self._size :]
        probes = np.repeat(self._given(sample, mean[None]), 1 + len(direct), axis=0)
        probes[1:, self._size :] += np.diag(np.sqrt(direct))
        outputs = self._kernel.observed(probes, time)[:, 3 * sensor :]
        (expected, model_error, deadband), moved = outputs[0, :3], outputs[1:, 0]
        noise = self._noise[sensor] ** 2 + model_error**2 + np.nansum((moved - expected) ** 2)

        def h(points: Array) -> Array:
            return self._kernel.observed(self._given(sample, points), time)[:, 3 * sensor]

        reading = float(self._readings[sample, sensor]) if np.isfinite(expected + noise) else np.nan
        return Measurement(h, float(noise / self._samples.weights[sample]), self._bounds, reading), float(deadband)

    def _transition(
        self,
        sample: int,
        start: float,
        seconds: float,
        renewed: Flags,
        shift: Array | float = 0.0,
        added: Array | float = 0.0,
    ) -> Transition:
        """A step; then a `shift` with an `added` variance; then the `renewed` inputs take their new readings."""

        def f(points: Array) -> Array:
            given = self._given(sample, points)
            if seconds:  # a point that the equations cannot advance stays where it is
                states = self._kernel.stepped(given, start + seconds / 2, seconds)
                np.copyto(given[:, : states.shape[1]], states, where=np.isfinite(states))
            return np.where(renewed, self._inputs[sample, : self._size], given[:, : self._size] + shift)

        noise = self._process_noise * seconds + np.diag(added + renewed * self._variances[sample, : self._size])
        return Transition(f, noise, self._bounds)

    def _given(self, sample: int, points: Array) -> Array:
        """The kernel's given rows: the points within their bounds, and the inputs that reach only the output."""
        if np.ndim(points) != 2 or np.shape(points)[1] != self._size:
            raise ValueError(
                f"points must be given as [point, variable], here (n, {self._size}), not {np.shape(points)}"
            )
        given = np.repeat(self._inputs[sample : sample + 1], len(points), axis=0)
        given[:, : self._size] = np.minimum(np.maximum(points, self._bounds[0]), self._bounds[1])
        return given
