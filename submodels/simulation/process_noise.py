"""One standard normal variable for all of a state's future process noise (after Sankararaman and Goebel, 2013).

White noise would take a variable for every step. Instead, each step adds an increment (a *kick*) to the state, so that
it is always the same number of standard deviations from its noise-free path. That standard deviation grows as the
square root of time in an integrator, and levels off in a state that decays.
"""

from typing import NamedTuple

import numpy as np

from submodels.compiler.kernel import STEP_ROW, TIME_ROW, Kernel
from submodels.lanes import execute
from submodels.tiles import WIDTH, Array, Indices, aligned

_PROBES = 10
_FORGOTTEN = 1e-4  # of a nudge: less than this is lost among the step's own errors
_ALIKE = 0.1  # decay rates that differ by this share have their kicks in common


class ProcessNoise(NamedTuple):
    """A prediction's process noise, in the noisy `rows` of the kernel.

    `draws[sample]` is each row's noise per root second, times a standard normal value. Decay rates are measured by
    perturbing the given rows `centre` by `nudges`. Rows of one family, such as copies, are perturbed together.
    """

    rows: Indices
    draws: Array
    bounds: Array
    centre: Array
    nudges: Array
    families: Indices

    @staticmethod
    def none(samples: int) -> "ProcessNoise":
        indices = np.zeros(0, np.int64)
        return ProcessNoise(indices, np.zeros((samples, 0)), np.zeros((0, 2)), np.zeros(0), np.zeros(0), indices)


def equivalent_kicks(
    step: Indices, kernel: Kernel, constants: Array, noise: ProcessNoise, times: Array
) -> tuple[Indices, Array]:
    """The kind of each noisy row, and as `[step, kind]` what each step adds to it, for a draw of 1."""
    ahead = times - times[0]
    if not len(noise.rows) or len(times) < 2:
        return np.zeros(len(noise.rows), np.int64), np.zeros((len(times), 1))
    lengths = np.geomspace(ahead[1], ahead[-1], _PROBES)
    log_rates = np.log(_decay_rates(step, kernel, constants, noise, times[0], lengths))
    _, examples, kinds = np.unique(np.round(log_rates / _ALIKE), axis=0, return_index=True, return_inverse=True)
    at, ahead = np.log(ahead[1:]), ahead[:, None]
    rates = np.exp([np.interp(at, np.log(lengths), each) for each in log_rates[examples]]).T
    spreads = np.vstack([np.zeros(len(examples)), np.sqrt(-np.expm1(-2 * rates * ahead[1:]) / (2 * rates))])
    kicks = np.zeros(spreads.shape)
    kicks[:-1] = spreads[1:] - spreads[:-1] * np.exp(-rates * np.diff(ahead, axis=0))
    return kinds.astype(np.int64).ravel(), kicks


def _decay_rates(
    step: Indices, kernel: Kernel, constants: Array, noise: ProcessNoise, now: float, lengths: Array
) -> Array:
    """As `[row, length]`: the mean rate at which a nudge fades over a single step of each length."""
    lanes = 1 + noise.families
    tiles = int(lanes.max()) // WIDTH + 1
    variables, constants = aligned(kernel.rows, tiles), constants.copy()
    flat, rates = variables.reshape(kernel.rows, -1), np.empty((len(noise.rows), len(lengths)))
    rate, fading = np.full(len(noise.rows), -np.log(_FORGOTTEN) / lengths[0]), np.ones(len(noise.rows), bool)
    for column, length in enumerate(lengths):
        flat[: kernel.given] = noise.centre[:, None]
        flat[noise.rows, lanes] += noise.nudges
        constants[TIME_ROW], constants[STEP_ROW] = now, length
        execute(step, variables, constants, tiles)
        with np.errstate(all="ignore"):
            left = (flat[noise.rows, lanes] - flat[noise.rows, 0]) / noise.nudges
            fading &= left > _FORGOTTEN
            # A state that does not decay is given a rate too slow to matter within the schedule.
            rate = np.where(fading, np.maximum(-np.log(left) / length, 1e-3 / lengths[-1]), rate)
        rates[:, column] = rate
    return rates
