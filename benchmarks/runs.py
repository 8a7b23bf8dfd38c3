"""One run of the product, and the line that says how it went."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import decomp

Outcome = TypeVar("Outcome")
_MOST_LISTED = 4


def timed(function: Callable[..., Outcome], *arguments: Any, **options: Any) -> tuple[Outcome, float]:
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def diagnosed(label: str, system: Any, log: Any, **options: Any) -> decomp.Result:
    """`decomp.run`, with its line printed."""
    result, seconds = timed(decomp.run, system, log, **options)
    print(f"  {label:24} {described(result, seconds)}", flush=True)
    return result


def described(result: decomp.Result, seconds: float) -> str:
    faults = [f"{f.name} = {f.estimate:.4g} from {f.onset:.6g} s (p {f.probability:.2f})" for f in result.faults]
    ended = [
        f"{e.name} = {e.estimate:.4g} from {e.onset:.6g} to {e.ended:.6g} s (p {e.probability:.2f})"
        for e in result.episodes
        if e.ended is not None
    ]
    episodes = f"{len(result.episodes)} episodes" + f", of which ended: {_listed(ended)}" * bool(ended)
    alarms = f"{len(result.alarms)} alarms" + (f" from {result.alarms[0].time:.6g} s" if result.alarms else "")
    return f"{result.status}; {_listed(faults) or 'no fault'}; {episodes}; {alarms}; took {seconds:.1f} s"


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
