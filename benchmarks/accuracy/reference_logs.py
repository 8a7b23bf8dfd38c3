"""The rover, ADAPT-Lite and the unfitted cell, against the figures of the first release."""

from collections.abc import Iterator

import decomp
from benchmarks import logs
from benchmarks.accuracy.judging import (
    Figure,
    first,
    is_first,
    named,
    no_later,
    no_less_accurate,
    rare,
    sure_and_wrong,
    tally,
)

# RA, and the seconds to detect and to isolate each of the log's faults.
_ROVER = {
    "healthy": (0.998, None, None),
    "parasitic-load": (0.992, 1, 3),
    "voltage-bias": (0.998, 1, 3),
    "current-bias": (0.995, 5, 7),
    "healthy-2": (0.998, None, None),
    "small-parasitic-load": (0.991, 56, 58),
    "small-voltage-bias": (0.999, 1, 3),
    "two-faults": (0.994, 1, 3),
}
_PAPER = {"parasitic-load": 142, "voltage-bias": 34, "current-bias": 115}  # seconds to isolate, on its own data
_ADAPT = {
    "AC483-resistance-drift": ("AC483_drift", 22.2),
    "E281-intermittent": ("E281_intermittent", 0.6),
    "IT240-drift": ("IT240_drift", 56.0),
    "IT267-offset": ("IT267_bias", 0.6),
    "ST516-stuck": ("ST516_stuck", 6.6),
}
_UNFITTED = {"pulsed_001": 0.987, "reference_001": 0.880}


def rover(quick: bool) -> Iterator[Figure]:
    missions = {name: logs.mission(name) for name in list(_ROVER)[: 4 if quick else None]}
    yield rare("healthy logs with an alarm", (bool(m.result.alarms) for m in missions.values() if not m.found))
    yield tally("logs with the true faults and no other", map(_exact, missions.values()))
    yield tally("sizes within 3 %", (f.error <= 0.03 for m in missions.values() for f in m.found.values()))
    for name, mission in missions.items():
        accuracy, detected, isolated = _ROVER[name]
        yield no_less_accurate(f"{name}, RA", mission.accuracy, accuracy)
        _, covered, width = mission.scores
        yield Figure(f"{name}, coverage", f"{covered:.0%}, width {width:.1%}", "80% or more", covered >= 0.8)
        for fault, found in mission.found.items():
            yield no_later(f"{name}, {fault} detected", found.detected, detected)
            yield no_later(f"{name}, {fault} isolated", found.isolated, isolated)


def rover_qualitative(quick: bool) -> Iterator[Figure]:
    for name in list(_PAPER)[: 1 if quick else None]:
        mission = logs.mission(name, isolator=decomp.Qualitative())
        ((fault, found),) = mission.found.items()
        value = f"{', '.join(named(mission.result)) or 'nothing'}; RA {mission.accuracy:.1%}"
        yield Figure(name, value, f"{fault} alone", _exact(mission))
        yield no_later(f"{name}, isolated as soon as in the paper", found.isolated, _PAPER[name])


def adapt_lite(quick: bool) -> Iterator[Figure]:
    """It is quick enough as it is."""
    for name, result, delay in logs.adapt():
        true, released = _ADAPT[name]
        right = is_first(result, true) and not sure_and_wrong(result, true.__eq__)
        yield Figure(f"{name}, first", fault.name if (fault := first(result)) else "nothing", true, right)
        yield no_later(f"{name}, first alarm", delay, released)


def unfitted_cell(quick: bool) -> Iterator[Figure]:
    runs = {name: logs.unfitted_cell(name) for name in list(_UNFITTED)[: 1 if quick else None]}
    yield from (no_less_accurate(f"{name}, RA", accuracy, _UNFITTED[name]) for name, (_, accuracy) in runs.items())
    yield rare("logs with a fault", (bool(named(result)) for result, _ in runs.values()))


def _exact(mission: logs.Mission) -> bool:
    return {fault.name for fault in mission.result.faults} == named(mission.result).keys() == mission.found.keys()
