"""Results in words, for terminals and pages."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from decomp.errors import listing
from decomp.monitoring.messages import clock, fault_chance, fault_size, percent
from decomp.prognosis.future import HORIZON
from decomp.prognosis.lasting import Lasting
from decomp.records import Episode, Finding, Prediction, Result, Status


def duration(seconds: float) -> str:
    whole = round(seconds)
    if whole < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    minutes = round(seconds / 60)
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes < 6000 else f"{seconds / 86400:.1f} days"


def fault_verdict(fault: Finding) -> str:
    if fault.isolated is None:
        return f"Possible fault ({fault_chance(fault)}): {fault_size(fault)}"
    return f"Fault: {fault_size(fault)}"


def past_episodes(episodes: Iterable[Episode]) -> list[Episode]:
    return [episode for episode in episodes if episode.ended is not None]


def episode_counts(episodes: Iterable[Episode]) -> str:
    """As in "R (7 times), k"."""
    counts = Counter(episode.name for episode in episodes)
    return listing((name + f" ({count} times)" * (count > 1) for name, count in counts.most_common()), 3)


def in_brief(status: Status, faults: Iterable[Finding], episodes: Iterable[Episode], silent: Sequence[str]) -> str:
    """For a cell of a table: the faults that are believed, those that came and went, and what is in doubt."""
    now, past = listing((f"{each.name} = {each.estimate:.4g}" for each in faults), 3), past_episodes(episodes)
    parts = [
        "unexplained" * (status == "unexplained"),
        f"perhaps {now}" if now and status != "fault" else now,
        f"earlier: {episode_counts(past)}" * bool(past),
        f"no readings of {listing(silent, 3)}" * bool(silent),
    ]
    return "; ".join(filter(None, parts))


def result_in_brief(result: Result) -> str:
    return in_brief(result.status, result.faults, result.episodes, result.silent)


def headlines(result: Result) -> Iterable[Prediction]:
    """The outlook from the last row; but where that finds the event at hand, the last prediction before it."""
    latest = {subject(prediction): prediction for prediction in result.predictions}
    return [latest.get(subject(each), each) if each.p05 == 0 else each for each in result.outlook]


def subject(prediction: Prediction) -> str:
    return f"{prediction.event}, {prediction.case} case" if prediction.case else prediction.event


def answers(latest: Prediction, lasting: Lasting | None) -> Iterator[str]:
    if latest.displayed is not None and remaining(latest.displayed) != remaining(latest.p50):
        yield f"displayed: {remaining(latest.displayed)}"
    for share, seconds in latest.quantiles.items():
        yield f"with a chance of {100 * float(share):g} %, within {remaining(seconds)}"
    if latest.finishing is not None and latest.p05 != 0:
        yield f"chance of finishing before that: {percent(latest.finishing)}"
    if lasting and latest.case in (None, "average"):
        load = latest.highest_load
        answer = "none" if load is None else "any" if math.isinf(load) else f"{load:.4g}"
        yield (
            f"highest steady {lasting.input or 'load'} that lasts {duration(lasting.seconds)}, "
            f"with {100 * lasting.confidence:g} % confidence: {answer}"
        )


def time_left(latest: Prediction) -> str:
    if latest.p50 is None:
        soonest = "" if latest.p05 is None else f", but possible in {remaining(latest.p05)}"
        return f"not expected, as of {clock(latest.time)} (chance {percent(latest.probability)}){soonest}"
    low, median, high = map(remaining, (latest.p05, latest.p50, latest.p95))
    return f"{median} left at {clock(latest.time)} (90 % interval: {low} to {high})"


def logs_left(outlook: Prediction) -> str:
    if outlook.p50 is None:
        return "no wear seen"
    low, high = ("many" if count is None else f"{count:.0f}" for count in (outlook.p05, outlook.p95))
    return f"{outlook.p50:.0f} more (90 % interval: {low} to {high})"


def remaining(seconds: float | None) -> str:
    return f"over {duration(HORIZON)}" if seconds is None else duration(seconds)
