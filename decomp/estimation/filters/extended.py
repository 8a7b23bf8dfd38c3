"""The extended Kalman filter. It is written as a user's would be: against the public names alone."""

from dataclasses import dataclass

import numpy as np

from decomp import Gaussian, Measurement, Transition


@dataclass(frozen=True)
class Extended:
    """The extended Kalman filter, with Jacobians `F` and `H` by central differences and the update in Joseph's form.

        predict:  x = f(x),  P = F P F' + Q
        update:   S = H P H' + R,  K = P H' / S,  x = x + K (y - h(x)),  P = (I - K H) P (I - K H)' + K R K'

    It runs in Python, one submodel at a time, so it is far slower than `Unscented`. It takes no arguments.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("tanks")).head(50)
        >>> decomp.run("tanks", log, filter=decomp.Extended()).status
        'healthy'
    """

    def start(self, prior: Gaussian, random: np.random.Generator) -> Gaussian:
        """Its state is a Gaussian."""
        return prior

    def predict(self, state: Gaussian, transition: Transition) -> Gaussian:
        """Carries the mean through the dynamics, and the covariance through their Jacobian."""
        mean, jacobian = transition.linearised(state)
        return Gaussian(mean, jacobian @ state.covariance @ jacobian.T + transition.noise)

    def update(self, state: Gaussian, measurement: Measurement) -> tuple[Gaussian, float, float]:
        """Corrects the mean by the Kalman gain, and holds it to the bounds."""
        expected, gradient = measurement.linearised(state)
        variance = float(gradient @ state.covariance @ gradient) + measurement.noise
        gain = state.covariance @ gradient / variance
        mean = np.clip(state.mean + gain * (measurement.reading - expected), *measurement.bounds)
        kept = np.eye(len(mean)) - np.outer(gain, gradient)
        covariance = kept @ state.covariance @ kept.T + measurement.noise * np.outer(gain, gain)
        return Gaussian(mean, covariance), expected, variance

    def gaussian(self, state: Gaussian) -> Gaussian:
        """The state itself."""
        return state
