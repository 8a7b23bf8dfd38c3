"""A whole log, and the short way to get one. Light to import: the readers are loaded on first use."""

from collections.abc import Mapping, Sequence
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


def read_log(
    source: object,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
) -> Log:
    """Read `time` and the named variables from a file, a data frame or a mapping of arrays.

    `columns` gives a variable's header where that is not its name: `-HEADER` flips the sign, and `#4` is
    the fourth column. Only time is converted; `decomp.reading` reads a log in a system's units and signs.
    Raises `LogError` with the source, the place and the remedy.

    >>> read_log({"t": [0, 1], "amps": [-2, -3]}, ["i"], columns={"time": "t", "i": "-amps"}).columns
    {'i': array([2., 3.])}
    """
    from decomp.logs.columns import Wanted
    from decomp.logs.read import OpenLog
    from decomp.logs.survey import Survey

    wanted = {name: Wanted(required=name in required) for name in (*required, *optional)}
    return OpenLog(Survey(source, list(wanted), columns), wanted).read()
