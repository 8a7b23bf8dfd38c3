"""The multirotor on measured flights, beside Hogge et al. (2023): `python -m benchmarks.flights`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

import decomp
from benchmarks.scoring import DATA
from decomp.logs import read_log
from rover_eps.cells.table import VOLTAGE_POINTS

FOLDER = DATA / "flights"
FITTED, HELD_OUT = range(113, 118), range(77, 81)  # each is one charge, flown in this order
SERIES, RATED_CAPACITY = 6, 4.5
_MOTORS_ON = 1.0  # amperes
# Tables 9 to 13 of the report: the standard deviation and the worst of the errors in SOE at landing, for Chem and Circ.
REPORT = {
    "7 S1000 flights, quiet tuning": ((5.3, 10.6), (5.4, 12.9)),
    "5 short T18 flights, quiet tuning": ((2.9, 9.0), (1.4, 2.6)),
    "16 T18 flights, quiet tuning": ((10.7, 32.2), (8.7, 31.6)),
    "7 S1000 flights, 1 sigma tuning": ((7.1, 17.8), (7.2, 12.0)),
    "16 T18 flights, 1 sigma tuning": ((4.8, 18.9), (4.9, 11.2)),
}


class Flight(NamedTuple):
    number: int
    time: np.ndarray
    i: np.ndarray
    V: np.ndarray

    @property
    def take_off(self):
        """The first row in which the motors run."""
        return int(np.argmax(self.i > _MOTORS_ON))

    @property
    def resting_voltage(self):
        """Of one cell, before take-off."""
        return float(np.median(self.V[: self.take_off])) / SERIES

    @property
    def drawn(self):
        """In Ah."""
        return float(self.i[:-1] @ np.diff(self.time)) / 3600

    def rows(self, kept=slice(None)):
        return {"time": self.time[kept], "i": self.i[kept], "V": self.V[kept]}


class Landing(NamedTuple):
    """In points. `counted` is the error in the fall of charge on a scale that owes nothing to the model."""

    flight: int
    take_off: float
    predicted: float
    std: float
    rested: float
    energy_error: float
    counted: float

    @property
    def error(self):
        return self.predicted - self.rested


def flights(numbers):
    columns = {"i": "battery_current", "V": "battery_voltage"}
    logs = [read_log(FOLDER / f"m100-{number}.csv", ["i", "V"], columns=columns) for number in numbers]
    return [Flight(n, log.time, log.columns["i"], log.columns["V"]) for n, log in zip(numbers, logs, strict=True)]


def fitted_on(numbers, **settings):
    return decomp.fit("multirotor", [flight.rows() for flight in flights(numbers)], settings=settings)


def landings(model, fitted, held_out):
    """Each flight but the last, whose resting voltage only closes the one before it."""
    counted = _counted_curve(flights(fitted))
    capacity = model.parameters["capacity_cell"].value
    found = []
    for flight, following in pairwise(flights(held_out)):
        now, then = _at_take_off(model, flight)
        charge, energy = _on_fitted_curve(model, following.resting_voltage)
        drawn = capacity * (now["SOC"].mean - then["SOC"].mean)
        truly_drawn = counted(following.resting_voltage) - counted(flight.resting_voltage)
        points = (now["SOC"].mean, then["SOC"].mean, then["SOC"].std, charge, then["SOE"].mean - energy)
        found.append(Landing(flight.number, *(100 * np.array([*points, (truly_drawn - drawn) / RATED_CAPACITY]))))
    return found


def _at_take_off(model, flight):
    """The reports then, and those predicted for the log's end. Of the flight itself, only the power is given."""
    before, after = slice(flight.take_off), slice(flight.take_off - 1, None)
    plan = {"time": flight.time[after], "P": (flight.i * flight.V)[after]}
    result = decomp.run(model, flight.rows(before), future=plan)
    return ({each.name: each for each in estimates} for estimates in (result.final, result.arrival))


def _on_fitted_curve(model, volts):
    """The state of charge and of energy that a resting voltage stands for, with no filter."""
    rises = [model.parameters[f"rise_{point}_cell"].value for point in VOLTAGE_POINTS[1:]]
    curve = model.parameters["V_full_cell"].value - sum(rises) + np.cumsum([0.0, *rises])
    charges = np.linspace(0, 1, 1001)
    voltages = np.interp(100 * charges, VOLTAGE_POINTS, curve)
    energies = np.cumsum(voltages) - voltages[0]
    return np.interp(volts, voltages, charges), np.interp(volts, voltages, energies / energies[-1])


def _counted_curve(series_of_flights):
    """The Ah drawn from one charge against its resting voltage: the measurements themselves, joined smoothly."""
    drawn = np.cumsum([0.0, *(flight.drawn for flight in series_of_flights[:-1])])
    return PchipInterpolator([flight.resting_voltage for flight in series_of_flights][::-1], drawn[::-1])


def _landing_table(fitted, held_out, **settings):
    fit = fitted_on(fitted, **settings)
    capacity, rows = fit.parameters["capacity"], landings(fit.model, fitted, held_out)
    given = "".join(f", {name}={value}" for name, value in settings.items())
    print(f"  fitted on m100-{fitted[0]} to {fitted[-1]}{given}: {capacity.value:.2f} +/- {capacity.std:.2f} Ah")
    print("    flight  take-off  predicted     rested  error  in SOE  counted")
    for row in rows:
        print(
            f"    {row.flight:6}  {row.take_off:8.1f}  {row.predicted:4.1f} +/- {row.std:3.1f}  {row.rested:6.1f}"
            f"  {row.error:+5.1f}  {row.energy_error:+6.1f}  {row.counted:+7.1f}"
        )


def _unfitted():
    print("  unfitted, on every flight")
    for path in sorted(FOLDER.glob("*.csv")):
        results = {system: decomp.run(system, path) for system in ("multirotor", "pack")}
        verdicts = (
            f"{system}: {len(result.faults)} faults, {len(result.alarms):2} alarms"
            for system, result in results.items()
        )
        charge = next(each.mean for each in results["multirotor"].final if each.name == "SOC")
        print(f"    {path.name:13} SOC {charge:4.0%} at the end;", "; ".join(verdicts))


def main() -> None:
    if not FOLDER.is_dir():
        print("The flights are not here. Set DECOMP_DATA to the folder that holds flights/.")
        return
    print("multirotor, on measured flights: the charge at landing, predicted at take-off, in points")
    _landing_table(FITTED, HELD_OUT)
    _landing_table(FITTED, HELD_OUT, rated_capacity=RATED_CAPACITY)
    _landing_table(HELD_OUT, FITTED)
    print("  the report's errors in SOE at landing: standard deviation and worst")
    for name, (chem, circ) in REPORT.items():
        print(f"    {name:34} Chem {chem[0]:4.1f}, {chem[1]:4.1f}   Circ {circ[0]:4.1f}, {circ[1]:4.1f}")
    _unfitted()


if __name__ == "__main__":
    main()
