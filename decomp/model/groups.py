"""Groups of sensors, of which a decomposition is made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, init=False)
class Group:
    """The sensors that share one filter, which gives a residual for each. A `Strategy` returns groups.

    The filter is driven by the system's inputs, and by the readings of the nearest other sensors.

    Args:
        sensors: The sensors whose readings the filter predicts.
        inputs: The other sensors that may drive it. By default any may, and with an empty list none.
        name: Its name in results. By default it is made from the sensors' names.
        faults: Makes it a local diagnoser: these faults are judged by its residuals alone. If one group has faults,
            every fault must belong to exactly one group.
        constraints: The equations, such as an MSO set, from which alone its sensor is computed. It must then have one
            sensor.

    Examples:
        >>> import decomp
        >>> def pair_and_one(model):
        ...     return [decomp.Group(["level_1", "level_2"]), decomp.Group(["level_3"], name="last")]
        >>> explanation = decomp.explain(decomp.load("tanks", count=3), strategy=pair_and_one)
        >>> [(each.name, each.inputs) for each in explanation.submodels if each.kind == "residual"]
        [('level_1+level_2', ['level_3', 'q_in']), ('last', ['level_2'])]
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
