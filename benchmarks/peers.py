"""ProgPy's filters and predictor on its electrochemistry battery, set to this project's parameters.

Its battery has the same seven states and an eighth, the temperature, which rises by about a kelvin here.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from progpy.models import BatteryElectroChemEOD
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter, UnscentedKalmanFilter
from progpy.uncertain_data import MultivariateNormalDist, UnweightedSamples

from rover_eps.cells.parameters import NEGATIVE_ACTIVITY, POSITIVE_ACTIVITY
from submodels.tiles import Array

_STATES = {"Vo": "V_o", "Vsn": "V_eta_n", "Vsp": "V_eta_p", "qnB": "q_bn", "qnS": "q_sn", "qpB": "q_bp", "qpS": "q_sp"}
_PARAMETERS = {
    "Ro": "R_o", "Sn": "S_n", "Sp": "S_p", "kn": "k_n", "kp": "k_p", "tDiffusion": "D", "to": "tau_o",
    "tsn": "tau_eta_n", "tsp": "tau_eta_p", "U0p": "U_0p", "U0n": "U_0n", "VEOD": "V_EOD",
}  # fmt: skip
_ZERO_CELSIUS = 273.15


class ProgPyCell:
    def __init__(self, values: Mapping[str, float]) -> None:
        volume, self._temperature = values["v_s"] + values["v_b"], values["T"]
        self._battery = battery = BatteryElectroChemEOD()
        settings = {theirs: values[ours] for theirs, ours in _PARAMETERS.items()} | {
            "qMobile": values["q_max"] * battery["xnMax"],
            "Vol": volume,
            "VolSFraction": values["v_s"] / volume,
            "Ap": list(POSITIVE_ACTIVITY),
            "An": [*NEGATIVE_ACTIVITY, *[0.0] * (len(POSITIVE_ACTIVITY) - len(NEGATIVE_ACTIVITY))],
        }
        for name, value in settings.items():  # one at a time, so that it derives what follows from each
            battery[name] = value
        battery["x0"]["tb"] = self._temperature

    def end_times(self, starts: Sequence[Mapping[str, float]], current: float) -> Array:
        """By its Monte Carlo predictor, in steps of one second, saving nothing on the way."""
        load = self._battery.InputContainer({"i": current})
        samples = UnweightedSamples([self._state(start) for start in starts])
        result = MonteCarlo(self._battery).predict(samples, lambda t, x=None: load, dt=1.0, save_freq=1e9)
        return np.array(result.time_of_event.key("EOD"))

    def expected_voltages(self, start: Mapping[str, float], currents: Array, voltages: Array, noise: float) -> Array:
        """What its UKF expects of each reading after the first, one a second. Each current holds until the next."""
        battery, state = self._battery, self._state(start)
        spreads = np.array([1.0 if name.startswith("q") else 0.01 for name in battery.states])
        ukf = UnscentedKalmanFilter(
            battery,
            MultivariateNormalDist(battery.states, [state[name] for name in battery.states], np.diag(spreads**2)),
            t0=0.0,
            Q=np.diag((0.1 * spreads) ** 2),
            R=np.diag([10.0, noise]) ** 2,  # it must be given a temperature; the log has none, so that counts little
        )
        expected = []
        for time, (current, voltage) in enumerate(zip(currents[:-1], voltages[1:], strict=True), 1):
            ukf.estimate(float(time), {"i": current}, {"t": self._temperature - _ZERO_CELSIUS, "v": voltage})
            expected.append(voltage - ukf.filter.y[1])
        return np.array(expected)

    def particle_filter(
        self, start: Mapping[str, float], spreads: Mapping[str, float], noise: float, count: int
    ) -> Callable[[Array, Array], float]:
        """Its particle filter, as a function of currents and voltages, one a second. Each call goes on from the last.

        `spreads` is each state's noise in a second. The function returns the mean voltage of the last particles.
        """
        battery, state = self._battery, self._state(start)
        process_noise = {"tb": 0.0} | {theirs: spreads[ours] for theirs, ours in _STATES.items()}
        battery["process_noise"] = process_noise
        first = np.diag([process_noise[name] ** 2 for name in battery.states])
        particles = ParticleFilter(
            battery,
            MultivariateNormalDist(battery.states, [state[name] for name in battery.states], first),
            t0=0.0,
            num_particles=count,
            measurement_noise={"t": 10.0, "v": noise},
        )

        def follow(currents: Array, voltages: Array) -> float:
            for current, voltage in zip(currents, voltages, strict=True):
                particles.estimate(
                    particles.t + 1, {"i": current}, {"t": self._temperature - _ZERO_CELSIUS, "v": voltage}
                )
            return float(np.mean(battery.output(particles.particles)["v"]))

        return follow

    def _state(self, start: Mapping[str, float]) -> Any:
        states = {theirs: start[ours] for theirs, ours in _STATES.items()}
        return self._battery.StateContainer({"tb": self._temperature, **states})
