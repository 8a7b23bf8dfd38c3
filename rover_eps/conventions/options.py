"""The options that logs settle: whether there is a temperature, the chemistry, and how many cells."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp import LogError
from decomp.logs.units import common_unit, conversion
from rover_eps.cells.chemistries import LITHIUM, OTHERS, recognised
from rover_eps.cells.size import OHM_AMPERE_HOURS, USUAL_CAPACITY
from rover_eps.conventions import headers

if TYPE_CHECKING:
    from decomp.logs import Heading, Survey

_FULL_CELL, _FULLEST_CELL = 4.2, 4.36  # volts; the latter is for high-voltage lithium polymer
_FULL_LITHIUM = (4.0, 4.22)  # volts; three cells that read more are likelier to be a 12 V lead-acid battery
_EMPTIEST_CELL = 3.55  # volts; no one sets out with less
_RESTING_ROWS = 5  # the rest before a long discharge may be this brief
_ALIKE = 5.0  # the factor within which a resistance tells a capacity
_SLOWEST, _BRISK, _FASTEST = 0.02, 2.0, 30.0  # amperes for each Ah
_COUNTS = ("cell count", "number of cells", "num cells", "n cells")
_IDLE = 0.05  # amperes
_LIVE_CELL = 0.5  # volts; a channel with no cell on it reads less


def inferred(
    surveys: Sequence[Survey], options: Mapping[str, Any], free: set[str], usual_series: Sequence[int] = ()
) -> dict[str, Any]:
    """Where a pack's voltage fits one of the `usual_series`, that is taken to be its number of cells."""
    found: dict[str, Any] = {}
    if "thermal" in free:
        have = [bool("T" in survey.chosen or headers.temperatures(survey)) for survey in surveys]
        found["thermal"] = all(have)
        if any(have) and not all(have):
            surveys[have.index(False)].notices.append("This log has no temperature, so that of the others is not used.")
    if "chemistry" in options and str(options["chemistry"]).lower() in (LITHIUM, *OTHERS):
        found |= _chemistry(surveys, options, free)
    if "cell_voltages" in options:
        found |= _string(surveys, options, free - found.keys(), usual_series)
    elif "series" in free and "parallel" in options:
        found |= _branches(surveys, options["series"], options["parallel"])
    rated = headers.stated(surveys[0], "rated capacity", "design capacity")
    if rated and "rated_capacity" in free and _takes_a_size(options, free) and (factors := conversion(rated[1], "Ah")):
        found["rated_capacity"] = float(f"{rated[0] * factors[0]:.6g}")
        surveys[0].notices.append(f"The capacity is {found['rated_capacity']:g} Ah, as the log says.")
    if "guessed" in options:
        found |= _size(surveys, {**options, **found}, free)
    return found


def _takes_a_size(options: Mapping[str, Any], free: set[str]) -> bool:
    return not options["fitted"] if "fitted" in options else "model" in free or options["model"] == "table"


def _size(surveys: Sequence[Survey], options: Mapping[str, Any], free: set[str]) -> dict[str, Any]:
    """The usual cell stands for any of about its size. For another, the capacity is guessed from the log."""
    if options["rated_capacity"] or options["guessed"]:
        return {"model": "table"}
    if not {"guessed", "rated_capacity"} <= free or ("model" not in free and options["model"] != "table"):
        return {}
    guess, amperes = max(_capacity_of(survey, options.get("series", 1)) for survey in surveys)
    # A resistance alone misleads: it seems low if rows come fast, and is high in the cold. So the current must agree.
    sizes = np.array([guess, amperes]) / USUAL_CAPACITY
    if options["chemistry"] == LITHIUM and sizes.min() < _ALIKE and sizes.max() > 1 / _ALIKE:
        return {}
    surveys[0].notices.append(
        "The capacity is learnt from the log, so the time left is rough and no fault can be named. "
        "If you know it, give --set rated_capacity=AH; better still, fit the model."
    )
    return {"model": "table", "guessed": True, "rated_capacity": float(f"{guess:.1g}")}


def _capacity_of(survey: Survey, series: int) -> tuple[float, float]:
    """By the resistance that steps in the current show, or else by the highest current; and that current."""
    current = survey.chosen["i"].heading if "i" in survey.chosen else next(iter(headers.currents(survey)["i"]), None)
    cells = [column for column, *_ in headers.cell_voltages(survey).values()]
    voltage = cells[0] if cells else _pack_voltage(survey)
    if current is None or voltage is None or not len(amperes := survey.values(current)):
        return USUAL_CAPACITY, 0.0
    unit, usual = common_unit(current.unit), np.quantile(np.abs(amperes), 0.9)
    amperes = amperes * (unit.scale if unit else 1e-3 if usual > headers.MOST_AMPERES else 1.0)
    volts, highest = _volts(survey, voltage) / (1 if cells else max(series, 1)), np.quantile(np.abs(amperes), 0.99)
    if len(volts) == len(amperes) > 2 and highest > _IDLE:
        rises, changes = amperes[2:] - amperes[:-2], volts[2:] - volts[:-2]
        steps = np.abs(rises) > highest / 2
        if steps.any() and (ohms := abs(float(np.median(changes[steps] / rises[steps])))):
            return float(np.clip(OHM_AMPERE_HOURS / ohms, highest / _FASTEST, highest / _SLOWEST)), float(highest)
    return max(float(highest) / _BRISK, USUAL_CAPACITY), float(highest)


def _chemistry(surveys: Sequence[Survey], options: Mapping[str, Any], free: set[str]) -> dict[str, Any]:
    """A battery is lithium unless its voltages fit another chemistry, and are not those of full lithium cells."""
    survey, series = max(surveys, key=highest_voltage), None if "series" in free else options.get("series", 1)
    if cells := [column for column, *_ in headers.cell_voltages(survey).values()]:
        column, series = cells[0], 1
    elif (whole := _pack_voltage(survey)) is not None:
        column = whole
    else:
        return {}
    highest, found = _highest(survey, column), dict[str, Any]()
    name, count = str(options["chemistry"]).lower(), 0
    if "chemistry" in free and highest:
        as_lithium = highest / math.ceil(highest / _FULLEST_CELL)
        full_lithium = series is None and _FULL_LITHIUM[0] <= as_lithium <= _FULL_LITHIUM[1]
        if not full_lithium and (guess := recognised(highest, _level(survey, column), series)):
            name, count = guess
            found["chemistry"] = name
            surveys[0].notices.append(
                f"The voltage is that of {count} {name} cell(s); if that is wrong, give --set chemistry=lithium."
            )
    if chemistry := OTHERS.get(name):
        found["model"] = "table"
        if series is None and highest:
            found["series"] = count or max(round(highest / chemistry.open_circuit(1.0)), 1)
    return {key: value for key, value in found.items() if key in free}


def _string(
    surveys: Sequence[Survey], options: Mapping[str, Any], free: set[str], usual: Sequence[int]
) -> dict[str, Any]:
    counts = [_cell_count(survey) for survey in surveys]
    each_cell = options["cell_voltages"]
    if "cell_voltages" in free:
        each_cell = all(count > (1 if headers.voltages(s) else 0) for s, count in zip(surveys, counts, strict=True))
        each_cell = each_cell and not any("V" in survey.chosen for survey in surveys)
        if each_cell and (doubt := next(filter(None, map(_missing_cells, surveys, counts)), None)):
            each_cell, counts = False, [doubt]
            surveys[0].notices.append(f"Only some of the {doubt} cells have a column, so the pack's voltage was read.")
    found = {"cell_voltages": each_cell}
    if "series" not in free:
        return found
    if not each_cell and (count := headers.stated(surveys[0], *_COUNTS)):
        series, how = round(count[0]), "as the log says"
    elif counted := [count for count in counts if count > (0 if each_cell else 1)]:
        series, how = _agreed(surveys, counts) if each_cell else max(counted), "counted from the cell voltages"
    elif highest := max(map(highest_voltage, surveys)):
        likely = (count for count in usual if _EMPTIEST_CELL <= highest / count <= _FULLEST_CELL)
        series = next(likely, max(math.ceil(highest / _FULLEST_CELL), round(highest / _FULL_CELL)))
        how = f"estimated from the pack's {highest:.4g} V, taking a full cell as about {_FULL_CELL} V"
    else:
        return found
    surveys[0].notices.append(f"{series} cell(s) in series, {how}; if that is wrong, give --set series=N.")
    return found | {"series": series}


def _missing_cells(survey: Survey, count: int) -> int | None:
    """The number of cells, if the pack's voltage shows more than have columns, and no count denies that."""
    cells, whole = headers.cell_voltages(survey), _pack_voltage(survey)
    levels = [level for column, *_ in cells.values() if (level := _level(survey, column)) > _LIVE_CELL]
    if whole is None or not levels or any(column.text.startswith("V_") for column, *_ in cells.values()):
        return None
    total, said = round(_level(survey, whole) / float(np.mean(levels))), headers.stated(survey, *_COUNTS)
    return total if total > 1.03 * count and (not said or round(said[0]) == total) else None


def _branches(surveys: Sequence[Survey], series: int, parallel: int) -> dict[str, Any]:
    """A count that fills no whole branches is left to be reported as a missing column."""
    count = _agreed(surveys, [_cell_count(survey) for survey in surveys])
    if not count or parallel < 1 or count == series * parallel or count % parallel:
        return {}
    surveys[0].notices.append(
        f"{count} cell voltages were taken as {parallel} branch(es) of {count // parallel}; "
        "if that is wrong, give --set series=N and --set parallel=M."
    )
    return {"series": count // parallel}


def _agreed(surveys: Sequence[Survey], counts: Sequence[int]) -> int:
    for survey, count in zip(surveys, counts, strict=True):
        if count != counts[0]:
            raise LogError(
                f"{survey.name} has {count} cell voltages, and {surveys[0].name} has {counts[0]}. "
                "Give logs of one battery, or say how many cells to read with --set series=N."
            )
    return counts[0]


def _cell_count(survey: Survey) -> int:
    """Loggers with a fixed number of channels write 0 for the spare ones at the end."""
    cells = headers.cell_voltages(survey)
    named = max((int(name[2:]) for name in survey.chosen if re.fullmatch(r"V_\d{1,5}", name)), default=0)
    live = [n for n, (column, *_) in cells.items() if column.text == f"V_{n}" or _level(survey, column) > _LIVE_CELL]
    count, last = max([named, *live]), max(cells, default=0)
    if live and count < last:
        # The pack's voltage shows whether a silent channel has a cell on it after all.
        cell = np.median([_level(survey, cells[number][0]) for number in live])
        total = round(_level(survey, whole) / cell) if cell and (whole := _pack_voltage(survey)) else 0
        count = total if count < total <= last else count
    return count


def _pack_voltage(survey: Survey) -> Heading | None:
    return survey.chosen["V"].heading if "V" in survey.chosen else next(iter(headers.voltages(survey)), None)


def _volts(survey: Survey, column: Heading) -> np.ndarray:
    """The first readings that are above zero."""
    values = survey.values(column)
    values = values[values > 0]
    if (unit := common_unit(column.unit)) and column.unit != column.text:
        return values * unit.scale
    return values / 1000 if len(values) and np.median(values) > headers.MOST_VOLTS else values


def _level(survey: Survey, column: Heading) -> float:
    return float(np.median(volts)) if len(volts := _volts(survey, column)) else 0.0


def highest_voltage(survey: Survey) -> float:
    return _highest(survey, _pack_voltage(survey))


def highest_cell_voltage(survey: Survey, series: int) -> float:
    cells = [_highest(survey, column) for column, *_ in headers.cell_voltages(survey).values()]
    return max(cells, default=0.0) or highest_voltage(survey) / series


def _highest(survey: Survey, column: Heading | None) -> float:
    if column is None or not len(volts := _volts(survey, column)):
        return 0.0
    volts = volts[volts < 1.5 * np.median(volts)]
    return float(max(np.quantile(volts, 0.99), np.median(volts[:_RESTING_ROWS])))
