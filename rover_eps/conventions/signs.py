"""Which way a logged current counts. Discharge pulls the voltage down: at once, and for as long as it lasts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from decomp import LogError, Model
from rover_eps.conventions.headers import cells_of

if TYPE_CHECKING:
    from decomp.logs import OpenLog

# Evidence is in standard deviations, and above zero where discharge is positive.
_ENOUGH, _OVERWHELMING = 4.0, 10.0
_MOST_ROWS = 500_000
_MOST_CELLS = 7
_LEAST_NOISE = 5e-4  # volts
_IDLE = 0.05  # amperes
_OFFSET = 5.0  # of a current sensor's noise: what it may read at rest
_RECOVERY = 120.0  # seconds for which a voltage may rise after a heavier load, with no charge
_STRETCHES = 8
_LAGS = (1, 4, 12)  # rows; a voltage may be filtered, or sampled before the current


def reversed_currents(model: Model, log: OpenLog) -> list[str]:
    currents: list[str] = [name for name in ("i", "i_L", "i_B") if name in log.bindings]
    cells = cells_of(model)
    voltages = cells[:: len(cells) // _MOST_CELLS + 1] or [name for name in ("V",) if name in log.bindings]
    free = [name for name in currents if not log.bindings[name].pinned and log.bindings[name].heading.less is None]
    if not free or not voltages:
        return []
    amperes, evidence = _look(log, currents, voltages)
    if log.bindings[free[0]].reversed:
        return []
    if currents == ["i"]:
        idle = max(_IDLE, _OFFSET * model.inputs["i"].noise) if "i" in model.inputs else _IDLE
        return _lone_current(log, amperes["i"], evidence["i"], idle)
    flipped = [name for name in _fallible_currents(amperes, evidence) if name in free]
    for name in flipped:
        _say_flipped(log, name)
    return flipped


def _lone_current(log: OpenLog, current: np.ndarray, evidence: float, idle: float) -> list[str]:
    survey, column = log.survey, log.bindings["i"].heading
    keep, flip = (survey.flag("i", column, sign) for sign in "+-")
    if evidence <= -_ENOUGH:
        _say_flipped(log, "i")
        return ["i"]
    if evidence >= _ENOUGH:
        if column.text != "i":
            survey.notices.append(f"Discharge is positive in {column.label}, as the voltage shows.")
    elif column.sign:  # as its producer writes it
        return ["i"] * (column.sign < 0)
    elif _median(current) < -idle:
        raise LogError(
            f"the current in {column.label} is negative, and the voltage does not show whether that is discharge. "
            f"If it is, give {flip}; if it is charge, {keep}."
        )
    elif column.text != "i":
        survey.notices.append(f"The voltage does not show the current's sign. If discharge is negative, give {flip}.")
    return []


def _fallible_currents(amperes: dict[str, np.ndarray], evidence: dict[str, float]) -> list[str]:
    """A faulty sensor must not be explained away, so one current is flipped alone only if the other clearly differs."""
    wrong = [name for name in amperes if evidence[name] <= -_OVERWHELMING and _median(amperes[name]) < 0]
    if len(wrong) != 1 or len(amperes) == 1:
        return wrong
    (other,) = amperes.keys() - wrong
    if evidence[other] >= _OVERWHELMING:
        return wrong
    if evidence[other] < _ENOUGH and _median(amperes[other]) < 0:
        return list(amperes)
    return wrong if evidence[other] >= _ENOUGH and _median(amperes[other]) > 0 else []


def _say_flipped(log: OpenLog, name: str) -> None:
    column = log.bindings[name].heading
    log.survey.notices.append(
        f"Discharge is negative in {column.label}, as the voltage shows, so its sign was flipped; "
        f"{log.survey.flag(name, column, '+')} keeps it."
    )


def _look(log: OpenLog, currents: list[str], voltages: list[str]) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Read on until the evidence is overwhelming, or the bound is reached."""
    parts, count, weighed = [], 0, 0
    for block in log.blocks([*currents, *voltages]):
        voltage = _middle(np.array([block.columns[name] for name in voltages]))
        parts.append(np.array([block.time, voltage, *(block.columns[name] for name in currents)]))
        count += len(block.time)
        if count >= _MOST_ROWS:
            break
        if count >= 2 * weighed:
            weighed, rows = count, np.hstack(parts)
            if all(abs(_evidence(rows[0], current, rows[1])) > 2 * _OVERWHELMING for current in rows[2:]):
                break
    time, voltage, *columns = np.hstack(parts)
    amperes = dict(zip(currents, columns, strict=True))
    if currents == ["i"] and _looks_unsigned(amperes["i"], voltage):
        _sign_by_voltage(log, voltages)
    return amperes, {name: _evidence(time, current, voltage) for name, current in amperes.items()}


def _sign_by_voltage(log: OpenLog, voltages: list[str]) -> None:
    """Each spell of a current that has no sign is a charge if the voltage rose as it began."""
    column, doubt = log.bindings["i"].heading, "never changes sign, yet it both raises and lowers the voltage"
    if log.expected_rows <= _MOST_ROWS:
        blocks = [
            (b.time, b.columns["i"], _middle(np.array([b.columns[n] for n in voltages])))
            for b in log.blocks(["i", *voltages])
        ]
        time, current, voltage = np.hstack(blocks)
        loaded = np.abs(np.nan_to_num(current)) > np.nanmax(np.abs(current)) / 50
        starts, ends = np.flatnonzero(np.diff(loaded, prepend=False, append=False)).reshape(-1, 2).T
        before = np.where(starts > 0, starts - 1, starts)
        after = np.where(starts > 0, np.minimum(starts + 1, ends - 1), ends - 1)
        backwards = (voltage[after] > voltage[before]) == (_median(current[loaded]) > 0)
        # The spell's own drift must agree, or it may hold a turn from discharge to charge.
        if (np.sign(voltage[ends - 1] - voltage[before]) == np.sign(voltage[after] - voltage[before])).all():
            spans = zip(
                time[starts[backwards]].tolist(), np.append(time, np.inf)[ends[backwards]].tolist(), strict=True
            )
            log.bindings["i"] = replace(log.bindings["i"], reversed=tuple(spans))
            log.survey.notices.append(f"The current {doubt}, so each load that raised it was read as a charge.")
            return
    raise LogError(
        f"the current in {column.label} {doubt}. Give it a sign, or a column `state` that says charge or discharge. "
        f"If it is all discharge, give {log.survey.flag('i', column, '+')}."
    )


def _looks_unsigned(current: np.ndarray, voltage: np.ndarray) -> bool:
    size = np.abs(np.nan_to_num(current))
    if (current > size.max() / 50).any() and (current < -size.max() / 50).any():
        return False
    starts = np.flatnonzero((size[:-2] < size.max() / 50) & (size[1:-1] > size.max() / 5))
    moves = voltage[starts + 2] / voltage[starts] - 1
    moves = moves[(np.abs(moves) > 0.005) & (np.abs(moves) < 0.2)]
    return len(moves) > 1 and bool(abs(np.sign(moves).mean()) <= 0.5)


def _middle(voltages: np.ndarray) -> np.ndarray:
    """Each row's middle reading, which neither an invalid cell nor a missing one can move far."""
    ordered = np.sort(np.where(voltages > 0, voltages, np.nan), axis=0)
    return ordered[np.maximum((ordered > 0).sum(axis=0) - 1, 0) // 2, np.arange(ordered.shape[1])]


def _evidence(time: np.ndarray, current: np.ndarray, voltage: np.ndarray) -> float:
    logged = ~np.isnan(current)
    if not logged.any():
        return 0.0
    # Sensors may report in different rows, and a current holds until its next.
    current = current[np.maximum.accumulate(np.where(logged, np.arange(len(current)), logged.argmax()))]
    level = _median(voltage[voltage > 0])
    valid = (voltage > level / 2) & (voltage < 1.5 * level)
    valid &= np.abs(current) <= 1e3 * max(np.quantile(np.abs(current), 0.99), _IDLE)
    time, current, voltage = time[valid], current[valid], voltage[valid]
    if len(time) < 3:
        return 0.0
    steps = np.diff(time)
    unbroken = steps < max(600.0, 20 * np.median(steps))  # anything may happen in a gap
    sudden = _from_steps(current, voltage, unbroken)
    may_be_recovering = voltage[-1] > voltage[0] and time[-1] - time[0] < _RECOVERY
    if abs(sudden) >= _OVERWHELMING or may_be_recovering:
        return sudden
    return sudden + _from_trend(current, voltage, unbroken)


def _from_steps(current: np.ndarray, voltage: np.ndarray, unbroken: np.ndarray) -> float:
    """How surely the voltage falls when the current steps up. A slow change says nothing: a resistor's follows."""
    size = np.quantile(np.abs(current), 0.99)
    di, dv = np.diff(current)[unbroken], np.diff(voltage)[unbroken]
    big = np.abs(di) > size / 10
    if not big.any():
        return 0.0
    # A lone wild reading counts as no more than a large step.
    di = np.where(big, np.clip(di, -2 * size, 2 * size) if size else di, 0.0)
    evidence = []
    for rows in (rows for rows in _LAGS if rows == 1 or len(di) > 10 * rows):
        step, change = (np.convolve(each, np.ones(rows)) for each in (di, dv))
        slope = step @ change / (step @ step)
        evidence.append(-slope * np.sqrt(step @ step / rows) / max(np.std(change - slope * step), _LEAST_NOISE))
    return float(max(evidence, key=abs))


def _from_trend(current: np.ndarray, voltage: np.ndarray, unbroken: np.ndarray) -> float:
    """How surely the voltage sinks under a steady positive current. Stretches vote, so one jump cannot decide."""
    size, di = np.abs(current[1:]), np.abs(np.diff(current))
    steady = unbroken & (size > max(np.quantile(size, 0.99) / 10, 3 * np.median(di))) & (di < size / 2)
    falls = -(np.sign(current[1:]) * np.diff(voltage))[steady]
    if len(falls) < 2:
        return 0.0
    stretches = np.array([part.sum() for part in np.array_split(falls, min(_STRETCHES, len(falls)))])
    votes = stretches[np.abs(stretches) > 1e-9]
    if len(votes) < 2 or abs(np.sign(votes).mean()) < 0.5:
        return 0.0
    noise = max(1.5 * np.median(np.abs(falls - np.median(falls))), _LEAST_NOISE)
    return float(np.clip(len(votes) * np.median(votes) / noise, -1.5 * _OVERWHELMING, 1.5 * _OVERWHELMING))


def _median(values: np.ndarray) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if len(values) else 0.0
