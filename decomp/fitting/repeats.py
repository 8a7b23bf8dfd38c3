"""Calibrates the stuck-at test: the longest run of equal readings that each healthy sensor gave."""

from collections.abc import Sequence

import numpy as np

from decomp.estimation.columns import column_numbers
from decomp.estimation.holds import Holds
from decomp.estimation.repeats import saturation
from decomp.fitting.stretches import Stretch
from decomp.model.fault_kinds.sensors import can_stick
from decomp.model.model import Model


def longest_runs(model: Model, stretches: Sequence[Stretch]) -> dict[str, int]:
    """For each family of sensors that can stick. Runs at zero or at a limit are left out, as they are in the test."""
    columns, longest = column_numbers(model), dict[str, int]()
    for name in (name for name, sensor in model.sensors.items() if can_stick(sensor)):
        family, (lowest, highest) = model.family_of(name), saturation(model, name)
        for stretch in stretches:
            readings = np.array(stretch.readings[:, [columns[name]]], order="C")
            Holds([0]).drop_repeats(readings)
            read = readings[~np.isnan(readings)]
            starts = np.flatnonzero(np.diff(read, prepend=np.nan) != 0)
            values, lengths = read[starts], np.diff(starts, append=len(read))
            run = lengths[(lowest < values) & (values < highest) & (values != 0)].max(initial=0)
            longest[family] = max(longest.get(family, 0), int(run))
    return longest
