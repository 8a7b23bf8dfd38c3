"""Filters that read several sensors.

Such a filter has a lane for each of its sensors, so that to everything else a lane is one residual. Lanes that hold the
same filter in the same state are computed once.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from submodels.filters.bank import Bank, Belief, OwnBelief, Track

Held = TypeVar("Held", Belief, OwnBelief)


def tracked_once(track: Callable[[Bank, Held], tuple[Held, Track]], bank: Bank, belief: Held) -> tuple[Held, Track]:
    """`track` gets a bank with a column for each sensor of a lane, and returns tracks as `[sample, lane * sensor]`."""
    assert bank.joint_columns is not None and bank.joint_noise is not None and bank.places is not None
    columns = bank.joint_columns.copy()
    columns[np.arange(bank.size), bank.places] = bank.sensor_columns
    variances = np.diagonal(belief.covariance, axis1=1, axis2=2)
    keys = np.hstack([columns, bank.input_columns, bank.constants, belief.mean, variances])
    numbers: dict[bytes, int] = {}
    which = np.array([numbers.setdefault(key.tobytes(), len(numbers)) for key in keys])
    distinct = np.unique(which, return_index=True)[1]
    whole = bank._replace(sensor_columns=columns, sensor_noise=bank.joint_noise, tolerance=np.ones(columns.shape))
    after, result = track(whole.lanes(distinct), belief.lanes(distinct))
    expected, spread, innovation = (field[:, which * columns.shape[1] + bank.places] for field in result)
    return after.lanes(which), Track(expected, spread, innovation / bank.tolerance)
