"""What counts as right, and a figure beside its target."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from decomp.records import Episode, Finding, Result

SURE = 0.95
DELAY_SLACK = 2.0  # seconds
ACCURACY_SLACK = 0.002  # the tables are rounded, and predictions are sampled


class Figure(NamedTuple):
    """One without a target is only reported. A `coverage` is kept as a number, for a mean over several rows."""

    what: str
    value: str
    target: str = ""
    met: bool | None = None
    coverage: float | None = None

    def __str__(self) -> str:
        verdict = "" if self.met is None else "met" if self.met else "MISSED"
        return f"{verdict:6} {self.what}: {self.value}" + f" (target {self.target})" * bool(self.target)


def tally(what: str, outcomes: Iterable[bool], share: float | None = 1.0) -> Figure:
    """At least this `share` of the outcomes must hold."""
    outcomes = list(outcomes)
    value = f"{sum(outcomes)} of {len(outcomes)}"
    if share is None:
        return Figure(what, value)
    least = math.ceil(share * len(outcomes) - 1e-9)
    return Figure(what, value, f"at least {least}", bool(outcomes) and bool(sum(outcomes) >= least))


def rare(what: str, outcomes: Iterable[bool], share: float = 0.0) -> Figure:
    """At most this `share` of the outcomes may hold."""
    outcomes = list(outcomes)
    most = math.floor(share * len(outcomes) + 1e-9)
    met = bool(outcomes) and bool(sum(outcomes) <= most)
    return Figure(what, f"{sum(outcomes)} of {len(outcomes)}", f"at most {most}", met)


def no_less_accurate(what: str, accuracy: float, released: float) -> Figure:
    return Figure(what, f"{accuracy:.1%}", f"{released:.1%}", bool(accuracy >= released - ACCURACY_SLACK))


def no_later(what: str, delay: float, released: float) -> Figure:
    """An alarm before the fault is a false one."""
    return Figure(
        what, f"{delay:.1f} s", f"{released:g} s + {DELAY_SLACK:g}", bool(0 <= delay <= released + DELAY_SLACK)
    )


def first(result: Result) -> Finding | None:
    """The likeliest fault at the log's end; among equals, the one that is listed first."""
    return max(result.faults, key=lambda fault: fault.probability, default=None)


def is_first(result: Result, name: str, size: float | None = None, within: float = 0.1) -> bool:
    fault = first(result)
    return fault is not None and fault.name == name and (size is None or near(fault.estimate, size, within))


def near(estimate: float, size: float, within: float) -> bool:
    return bool(abs(estimate - size) <= within * abs(size))


def named(result: Result) -> dict[str, float]:
    """The highest probability of each fault that is believed at the end, or was in an episode."""
    findings = sorted([*result.faults, *result.episodes], key=lambda fault: fault.probability)
    return {fault.name: fault.probability for fault in findings}


def sure_and_wrong(result: Result, is_true: Callable[[str], bool]) -> bool:
    return any(probability >= SURE and not is_true(name) for name, probability in named(result).items())


def spans(time: np.ndarray, label: np.ndarray) -> list[tuple[float, float]]:
    """When each stretch of non-zero labels starts and ends."""
    edges = np.flatnonzero(np.diff(label != 0, prepend=False, append=False))
    return [(start, end) for start, end in time[np.minimum(edges, len(time) - 1)].reshape(-1, 2).tolist()]


def episode_at(result: Result, name: str, time: float) -> Episode | None:
    lasting = (e for e in result.episodes if e.name == name and e.onset <= time and (e.ended is None or time < e.ended))
    return max(lasting, key=lambda episode: episode.onset, default=None)


def keeps_time(episode: Episode, span: tuple[float, float], slack: float, log_end: float) -> bool:
    ended = log_end if episode.ended is None else episode.ended
    return abs(episode.onset - span[0]) <= slack and abs(ended - span[1]) <= slack


def reliability(claims: Sequence[tuple[float, bool]], edges: Sequence[float]) -> list[tuple[float, int, float, float]]:
    """For the claims from each edge up to the next: that edge, their number, their mean probability, the share true."""
    table = np.array(claims, float).reshape(-1, 2)
    bins = np.digitize(table[:, 0], edges) - 1
    groups = ((edge, table[bins == number]) for number, edge in enumerate(edges))
    return [(edge, len(group), *group.mean(axis=0).tolist()) for edge, group in groups if len(group)]


def interval_figures(
    of: str, scores: Sequence[Sequence[float]], accuracy: float, coverages: tuple[float, float], widest: float = np.inf
) -> Iterator[Figure]:
    """From each log's relative accuracy, coverage and relative width."""
    found, covered, width = np.mean(scores, axis=0).tolist()
    yield Figure(f"{of}mean RA", f"{found:.1%}", f"{accuracy:.1%}", round(found, 3) >= accuracy)
    target = f"{coverages[0]:.0%} to {coverages[1]:.0%}" + f", width {widest:.0%} at most" * (widest < np.inf)
    met = coverages[0] <= round(covered, 2) <= coverages[1] and width <= widest
    yield Figure(f"{of}coverage", f"{covered:.0%}, width {width:.1%}", target, met, covered)
