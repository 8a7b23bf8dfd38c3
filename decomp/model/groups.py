"""What a decomposition is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Group:
    """One filter, which expects the readings of these `sensors` and gives a residual for each.

    It is driven by the system's inputs, and by the nearest other sensors; or only by those among `inputs`.
    With `faults` it is a local diagnoser: those are judged by its residuals alone.
    With `constraints`, such as an MSO set, its one sensor is computed from just those.
    """

    sensors: tuple[str, ...]
    inputs: tuple[str, ...] | None
    name: str
    faults: tuple[str, ...]
    constraints: tuple[str, ...]

    def __init__(
        self,
        sensors: Iterable[str],
        *,
        inputs: Iterable[str] | None = None,
        name: str = "",
        faults: Iterable[str] = (),
        constraints: Iterable[str] = (),
    ) -> None:
        sensors = _names(sensors)
        fields = {"sensors": sensors, "inputs": None if inputs is None else _names(inputs), "faults": _names(faults)}
        vars(self).update(fields, name=str(name) or _title(sensors), constraints=tuple(sorted(_names(constraints))))


def _names(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(map(str, given)))


def _title(sensors: Sequence[str]) -> str:
    return "+".join(sensors) if len(sensors) <= 3 else f"{sensors[0]}+{len(sensors) - 1}"
