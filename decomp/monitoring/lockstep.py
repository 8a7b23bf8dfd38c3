"""Runs the monitoring of several vehicles in step, so that their filters can share vector lanes."""

from collections.abc import Generator, Sequence
from typing import TypeAlias, TypeVar

from decomp.engines.engine import InProcess
from decomp.estimation.dispatch import Filtered
from decomp.estimation.sharing import filtered_together
from decomp.estimation.tracker import Tracker
from submodels.filters.bank import Samples

T = TypeVar("T")
Task: TypeAlias = Generator[tuple[Tracker, Samples], Filtered | None, T]
"""Work that pauses before each stretch that it is about to filter, and may be handed the result."""


def alone(task: Task[T]) -> T:
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


def together(tasks: Sequence[Task[T]]) -> list[T]:
    outcomes: dict[int, T] = {}
    ready: dict[int, Filtered | None] = dict.fromkeys(range(len(tasks)))
    while ready:
        asked = {}
        for number, result in ready.items():
            try:
                asked[number] = tasks[number].send(result)
            except StopIteration as end:
                outcomes[number] = end.value
        here = {number: each for number, each in asked.items() if isinstance(each[0].estimator.engine, InProcess)}
        ready = dict.fromkeys(asked)
        if len(here) > 1:
            ready.update(zip(here, filtered_together(*zip(*here.values(), strict=True)), strict=True))
    return [outcomes[number] for number in range(len(tasks))]
