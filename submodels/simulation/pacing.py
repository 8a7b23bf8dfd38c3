"""Speeds up a prediction by taking longer early steps when the event is far off.

A schedule's steps grow with the time ahead, since the event's time is not known beforehand. But if it is an hour away,
most of them are spent on the first minutes. So a coarse run of one sample first finds roughly when it comes.
"""

import numpy as np

from submodels.compiler.kernel import Kernel
from submodels.compiler.loader import Loader
from submodels.simulation.crossings import Crossings, Legs, Roles, Schedule, first_crossings
from submodels.simulation.process_noise import ProcessNoise
from submodels.tiles import Array, Flags

STEPS_PER_E_FOLD = 104
_ROUGH_STEPS_PER_E_FOLD = 8
_SAFELY_LATER = 1.2


def paced_crossings(
    loader: Loader,
    kernel: Kernel,
    constants: Array,
    starts: Array,
    schedule: Schedule,
    optional: Flags,
    legs: Legs,
    noise: ProcessNoise | None,
    roles: Roles,
) -> Crossings:
    """`first_crossings` of all samples but the last. That one is the scout: it is central, and has no noise.

    Up to half of the scout's first crossing, `optional` times are left out to make the steps as long as they are
    there. A sample that crosses by then, or soon after, may have crossed unseen, and is run again with every step.
    """

    def run(samples: slice | Flags, steps: Schedule, noise: ProcessNoise | None) -> Crossings:
        own = Legs(legs.ends[samples], legs.levels[samples])
        return first_crossings(loader, kernel, constants, starts[samples], steps, own, noise, roles)

    now = schedule.times[0]
    ahead = schedule.times - now
    scouted = run(slice(-1, None), _merged(schedule, _paced(ahead, np.inf)), None).times.min(initial=np.inf)
    if not now < scouted < np.inf:
        return run(slice(-1), schedule, noise)
    halfway = (scouted - now) / 2
    found = run(slice(-1), _merged(schedule, ~optional | _paced(ahead, halfway)), noise)
    if (early := found.times.min(axis=1) < now + halfway * _SAFELY_LATER).any():
        again = run(np.append(early, False), schedule, noise and noise._replace(draws=noise.draws[early]))
        found.times[early], found.margins[early] = again
    return found


def _paced(ahead: Array, until: float) -> Flags:
    """The times to keep, for steps that grow quickly to the length that is due at `until`. All later ones are kept."""
    longest = until / STEPS_PER_E_FOLD
    ramp = np.clip(ahead, ahead[1] / 2, _ROUGH_STEPS_PER_E_FOLD * longest)
    counts = _ROUGH_STEPS_PER_E_FOLD * np.log(ramp) + np.maximum(ahead - ramp, 0.0) / longest
    kept = (np.diff(np.floor(counts), prepend=-np.inf) > 0) | (ahead >= until)
    kept[-1] = True
    return kept


def _merged(schedule: Schedule, kept: Flags) -> Schedule:
    """Merge each kept step with the dropped ones after it, at their mean load."""
    firsts, lengths = np.flatnonzero(kept), np.append(np.diff(schedule.times), 1.0)[:, None]
    means = (np.add.reduceat(each * lengths, firsts) / np.add.reduceat(lengths, firsts) for each in schedule[1:])
    return Schedule(schedule.times[firsts], *means)
