"""Which headers name a battery's current, voltages and temperature."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from decomp import Model
from decomp.logs.units import common_unit
from rover_eps.cells.common import HIGHEST_READING

if TYPE_CHECKING:
    from decomp.logs import Heading, Survey

MOST_VOLTS = 1500  # no cell, and hardly a pack, has more; such a number counts millivolts
MOST_AMPERES = 2000


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_CURRENT = _set("i current curr cur amp amps amperes amperage strom courant corriente 电流 ibat ibatt icell ipack")
_VOLTAGE = _set(
    "v u voltage vol volt volts potential spannung tension voltaje 电压 ecell ewe vbat vbatt vcell vpack ubat"
)
_OUT, _BACK = _set("discharge discharging dchg dischg"), _set("charge charging chg")
_TEMPERATURE = _set("t temp temperature temperatur température temperatura 温度 tcell tbat tbatt thermocouple ntc")
_BATTERY = _set("b battery batt bat cell pack module string stack bms hv")
_NEUTRAL = _set("measured meas actual terminal total sum main dc veh value filtered")
_OF_A_CELL = _set("cell cells c vc cv aux auxiliary zelle")
_DERIVED = _set(
    "max min maximum minimum highest lowest avg average mean m limit lim set setpoint target request cmd control range"
    " nominal rated delta diff difference deviation d rate rise ocv open cutoff id no number index status flag error"
)
_ELSEWHERE = _set(
    "ambient amb chamber env environment room air outside oven coolant inlet outlet water motor inverter controller"
    " board pcb mos mosfet fet cpu imu esc baro"
)


def cells_of(model: Model) -> list[str]:
    return [name for name in model.sensors if re.fullmatch(r"V_\d+", name)]


def currents(survey: Survey) -> dict[str, list[Heading]]:
    """A load's current stands in for the battery's only where the system has no use for both."""
    columns = _of_kind(survey, "A")
    loads = [c for c in columns if _words(c) & _CURRENT and _words(c) - _CURRENT - _NEUTRAL in ({"load"}, {"l"})]
    plain, of_battery, others = _tiers(columns, _CURRENT)
    return {"i": plain or of_battery or _two_ways(survey, columns) or others, "i_B": of_battery, "i_L": loads}


def _two_ways(survey: Survey, columns: list[Heading]) -> list[Heading]:
    """A column for the discharge, less one for the charge."""
    named = [(_words(c) - _CURRENT - _NEUTRAL - _BATTERY, c) for c in columns if _words(c) & _CURRENT]
    out, back = ([column for rest, column in named if len(rest) == 1 and rest <= way] for way in (_OUT, _BACK))
    paired = len(out) == len(back) == 1 and out[0].unit == back[0].unit
    paired = paired and not np.array_equal(survey.values(out[0]), survey.values(back[0]))
    return [replace(out[0], less=back[0].index, sign=1)] if paired else []


def stated(survey: Survey, *names: str) -> tuple[float, str] | None:
    """The one value, and the unit, of a column such as the number of cells."""
    for column in (column for column in survey.spare if column.name in names):
        if len(values := survey.values(column)) and (usual := float(np.median(values))) > 0:
            return usual, column.unit
    return None


def voltages(survey: Survey) -> list[Heading]:
    """The candidates for the whole battery's voltage."""
    cells = {column for columns in cell_voltages(survey).values() for column in columns}
    plain, of_battery, others = _tiers([c for c in _of_kind(survey, "V") if c not in cells], _VOLTAGE)
    return plain or of_battery or others


def cell_voltages(survey: Survey) -> dict[int, list[Heading]]:
    """By cell, counted from 1. Headers of one family, such as `Cell Voltage A1`, differ only in their labels."""
    exact = {int(c.text[2:]): [c] for c in survey.headings if re.fullmatch(r"V_[1-9]\d{0,4}", c.text)}
    families: dict[tuple[str, ...], dict[tuple[str, ...], list[Heading]]] = {}
    for column in _of_kind(survey, "V", survey.headings):
        words = column.name.split()
        labels = tuple(word.zfill(9) for word in words if word.isdigit() or len(word) == 1)
        name = tuple(word for word in words if not word.isdigit() and len(word) > 1)
        is_voltage = column.unit or _words(column) & (_VOLTAGE | {"cell", "cells", "vc", "cv"})
        is_other = not column.unit and _words(column) & {"t", "i", "r"}
        numbered = any(word.isdigit() for word in words)
        if numbered and is_voltage and not is_other and set(name) <= _VOLTAGE | _BATTERY | _NEUTRAL | _OF_A_CELL:
            families.setdefault(name, {}).setdefault(labels, []).append(column)
    if any(_are_cells(survey, each) for each in families.values()) or _has_a_plain_voltage(survey):
        families = {name: each for name, each in families.items() if _are_cells(survey, each)}
    if exact or not families:
        return exact
    family = families[max(families, key=lambda name: (len(families[name]), "cell" in name))]
    labelled = sorted(family)
    if len({labels[:-1] for labels in labelled}) == 1 and all(labels[-1].isdigit() for labels in labelled):
        # Plain numbers keep their gaps, so that a lost column is missed rather than the rest shifted.
        first = int(labelled[0][-1])
        if int(labelled[-1][-1]) - first < 2 * len(labelled):
            return {int(labels[-1]) - first + 1: family[labels] for labels in labelled}
    return {number: family[labels] for number, labels in enumerate(labelled, 1)}


def _are_cells(survey: Survey, family: Mapping[tuple[str, ...], list[Heading]]) -> bool:
    """Numbered voltages may also be readings of the whole pack."""
    column = next(iter(family.values()))[0]
    unit, level = common_unit(column.unit), np.median(np.append(np.abs(survey.values(column)), 0.0))
    level *= unit.scale if unit and unit.scale != 1 else 1e-3 if level > MOST_VOLTS else 1.0
    return bool(level <= HIGHEST_READING)


def _has_a_plain_voltage(survey: Survey) -> bool:
    return any(_tiers([c for c in _of_kind(survey, "V") if not re.search(r"\d", c.name)], _VOLTAGE)[:2])


def temperatures(survey: Survey) -> list[Heading]:
    """The battery's temperatures, best first: its own by name, then its hottest, then the probes in order."""

    def rank(column: Heading) -> tuple[bool, bool, bool]:
        words = _words(column)
        return column.text != "T", not words & {"max", "maximum", "highest"}, not words & _BATTERY

    def is_live(column: Heading) -> bool:
        values = survey.values(column)  # an unplugged probe reads nothing, zero, or far out of range
        return bool(values.any() and -50 < np.median(values) < 400)

    unwanted = _ELSEWHERE | _DERIVED - {"max", "maximum", "highest", "avg", "average", "mean"}
    named = [
        column
        for column in _of_kind(survey, "degC")
        if (_words(column) & _TEMPERATURE or (common_unit(column.unit) and re.search("°|deg|cels", column.text)))
        and not _words(column) & unwanted
        and (common_unit(column.unit) or "/" not in column.text + column.unit)  # not a rate
    ]
    return sorted(filter(is_live, named), key=rank)


def _words(column: Heading) -> set[str]:
    """With what is in brackets but no unit, as in `Temperature (ambient)`."""
    return set(column.name.split()) | set(() if common_unit(column.unit) else column.unit.casefold().split())


def _of_kind(survey: Survey, kind: str, columns: Iterable[Heading] | None = None) -> list[Heading]:
    """Those whose unit, if it is a known one, is of this kind."""
    units = ((column, common_unit(column.unit)) for column in (survey.spare if columns is None else columns))
    return [column for column, unit in units if not column.foreign and (unit is None or unit.kind == kind)]


def _tiers(columns: list[Heading], quantity: frozenset[str]) -> tuple[list[Heading], list[Heading], list[Heading]]:
    """Columns named for just the quantity, for the battery's, and for some other's."""
    plain, of_battery, others = [], [], []
    for column in columns:
        words, has_unit = _words(column), bool(common_unit(column.unit))
        rest = words - quantity - _NEUTRAL
        if not (words & quantity or has_unit) or words & (_DERIVED | _ELSEWHERE):
            continue
        if not rest:
            plain.append(column)
        elif rest <= _BATTERY:
            of_battery.append(column)
        elif has_unit or column.name.split()[-1] in quantity or rest <= {"load", "charge", "discharge"}:
            others.append(column)  # but not "current step"
    return plain, of_battery, others
