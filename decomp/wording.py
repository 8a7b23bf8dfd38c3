"""Results in words, for terminals and pages."""

import math
from collections.abc import Iterable, Iterator

from decomp.prognosis.future import HORIZON
from decomp.prognosis.lasting import Lasting
from decomp.records import Finding, Prediction, Result


def clock(time: float) -> str:
    """A time on the log's clock, which may be Unix time."""
    return f"{time:.2f}".rstrip("0").rstrip(".") + " s"


def duration(seconds: float) -> str:
    whole = round(seconds)
    if whole < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    minutes = round(seconds / 60)
    return f"{minutes // 60} h {minutes % 60:02} min" if minutes < 6000 else f"{seconds / 86400:.1f} days"


def fault_verdict(fault: Finding) -> str:
    size = f"{fault.name} = {fault.estimate:.4g} +/- {fault.std:.2g} {fault.unit}".rstrip()
    if fault.isolated is None:
        return f"Possible fault ({_percent(fault.probability)}): {size}"
    return f"Fault: {size}"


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
        yield f"chance of finishing before that: {_percent(latest.finishing)}"
    if lasting and latest.case in (None, "average"):
        load = latest.highest_load
        answer = "none" if load is None else "any" if math.isinf(load) else f"{load:.4g}"
        yield (
            f"highest steady {lasting.input or 'load'} that lasts {duration(lasting.seconds)}, "
            f"with {100 * lasting.confidence:g} % confidence: {answer}"
        )


def time_left(latest: Prediction) -> str:
    if latest.p50 is None:
        return f"not expected, as of {clock(latest.time)} (chance {_percent(latest.probability)})"
    low, median, high = map(remaining, (latest.p05, latest.p50, latest.p95))
    return f"{median} left at {clock(latest.time)} (90 % interval: {low} to {high})"


def logs_left(outlook: Prediction) -> str:
    if outlook.p50 is None:
        return "no wear seen"
    low, high = ("many" if count is None else f"{count:.0f}" for count in (outlook.p05, outlook.p95))
    return f"{outlook.p50:.0f} more (90 % interval: {low} to {high})"


def remaining(seconds: float | None) -> str:
    return f"over {duration(HORIZON)}" if seconds is None else duration(seconds)


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"
