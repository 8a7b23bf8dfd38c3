"""A whole log, a block of its rows, and rows as a stream gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True, eq=False)
class Log:
    time: np.ndarray
    """Seconds, strictly increasing."""
    columns: dict[str, np.ndarray]
    """By variable, with NaN for a gap. Leaves out time, and optional variables that the log lacks."""
    notices: tuple[str, ...]
    """What was assumed or dropped, in one sentence for each kind."""
    source: str
    """The name to use in messages."""
    origin: float | None = None
    """The Unix time at which `time` is 0, where the log has dates or Unix time."""

    def counted_from(self, origin: float | None) -> "Log":
        """With its dates counted from that Unix time."""
        if origin is None or self.origin is None:
            return self
        return replace(self, time=self.time + (self.origin - origin), origin=origin)


class Block(NamedTuple):
    """Some rows of a `Log`, and never none."""

    time: np.ndarray
    columns: dict[str, np.ndarray]


class Rows(NamedTuple):
    """Rows of a stream as they came, with NaN for a gap. One that could not be read has a complaint, by its number."""

    stamps: np.ndarray
    numbers: np.ndarray
    values: np.ndarray
    complaints: dict[int, str]

    def only(self, chosen: slice | np.ndarray) -> "Rows":
        numbers = self.numbers[chosen]
        complaints = (
            {n: self.complaints[n] for n in numbers.tolist() if n in self.complaints} if self.complaints else {}
        )
        return Rows(self.stamps[chosen], numbers, self.values[chosen], complaints)

    def renumbered(self, shift: int) -> "Rows":
        complaints = {number + shift: text for number, text in self.complaints.items()}
        return self._replace(numbers=self.numbers + shift, complaints=complaints)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("stamps", "numbers", "values")}
        return arrays | {"complaints": list(self.complaints.items())}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Rows":
        return Rows(
            np.array(data["stamps"]), np.array(data["numbers"]), np.array(data["values"]), dict(data["complaints"])
        )
