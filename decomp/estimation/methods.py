"""The kinds of filter that a run can use."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Unscented:
    """The unscented Kalman filter."""


FilterMethod: TypeAlias = Unscented
