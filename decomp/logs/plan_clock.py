"""Puts a second table, such as a plan, on a log's clock. The two may state their times in different ways."""

from collections.abc import Iterator
from dataclasses import replace

from decomp.errors import LogError
from decomp.logs.clock import clock, dated
from decomp.logs.dates import DAY
from decomp.logs.log import Log
from decomp.logs.read import OpenLog


def on_the_clock_of(log: OpenLog, plan: OpenLog) -> Log:
    """Of the ways to read the plan's times, the one that meets the log's time. It is refused if none or several do."""
    read, (start, end) = plan.read(), log.extent()
    first, last = float(read.time[0]), float(read.time[-1])
    gaps = {shift: max(first + shift - end, start - last - shift, 0.0) for shift in _shifts(log, plan, start)}
    near = [shift for shift, gap in gaps.items() if gap <= end - start]
    near = near or [shift for shift, gap in gaps.items() if gap <= last - first][:1]
    if not near and len(read.time) == 1 and first == 0 and plan.origin is None:  # a steady load, from whenever
        return read
    with dated(log.first_date):
        if len(near) > 1:
            raise LogError(
                f"{plan.source}: it may start at {' or at '.join(clock(first + shift) for shift in near)}. "
                "Write its times as the log's are written, with the year first and the same zone."
            )
        if not near:
            shift = min(gaps, key=gaps.__getitem__)
            raise LogError(
                f"{plan.source}: it runs from {clock(first + shift)} to {clock(last + shift)}, far from the log, which "
                f"runs from {clock(start)} to {clock(end)}. Write its times on the log's clock."
            )
    return replace(read, time=read.time + near[0], origin=log.origin)


def _shifts(log: OpenLog, plan: OpenLog, start: float) -> Iterator[float]:
    """What may have to be added to the plan's times, the likeliest first."""
    assert log.times and plan.times
    if log.origin is None:
        if plan.time_column.kind != "date":
            yield 0.0
        elif log.time_column.kind == "clock":  # the log has only the time of day
            yield ((plan.origin or 0.0) + (plan.times.offset or 0.0)) % DAY
        else:
            raise LogError(f"{plan.source}: it has dates, and the log has none. Write its times on the log's clock.")
        return
    # A date with no zone is local to the other table, or else it is in UTC.
    ours, theirs = log.times.offset, plan.times.offset
    zones = dict.fromkeys([(theirs or 0.0) - (ours or 0.0) if None in (ours, theirs) else 0.0, 0.0])
    origins = log.times.origins or [log.origin]
    if plan.origin is not None:
        yield from (own - origin + zone for own in plan.times.origins or [0.0] for origin in origins for zone in zones)
    elif plan.time_column.kind == "clock":
        midnight = start - (origins[0] + start + (ours or 0.0)) % DAY
        yield from (midnight, midnight + DAY, start)
    else:
        yield start
