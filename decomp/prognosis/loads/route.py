"""A load that follows waypoints, each with its speed (Daigle and Sankararaman, 2013, section 4.2)."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from decomp.errors import DecompError, LogError
from decomp.logs.untimed import read_table
from decomp.prognosis.loads.demand import Demand, checked, chosen_input
from decomp.prognosis.past import PastLoad
from submodels.simulation.crossings import Legs
from submodels.tiles import Array

MOST_LEGS = 1000
_UNITS = dict.fromkeys(("distance", "x", "y", "distance_std"), "m") | {"speed": "m/s", "reached": "s"}
_UNITS |= {"load": "", "load_std": ""}
# Before any leg has been driven: the load as a quadratic in the speed, both as multiples of those so far.
_CURVE, _CURVE_SPREAD = np.array([0.3, 0.7, 0.0]), np.array([0.5, 0.5, 0.25])
_LEG_SCATTER, _LEGS_OF_PRIOR = 0.1, 2  # the prior relative scatter between legs, and its weight in legs


class _Legs(NamedTuple):
    """For each leg: its duration and its load, with their own scatter; as `[surrogate, leg]`, the shared errors."""

    seconds: Array
    seconds_std: Array
    loads: Array
    loads_std: Array
    shared: Array
    done: int  # legs
    under_way: float  # seconds, on the present one


class Route:
    """A future load that follows waypoints, each with its speed (Daigle and Sankararaman, 2013).

    The table has a row for each waypoint, and at most 1,000 legs. After the last, the route's mean load goes on.

    | column | meaning |
    |---|---|
    | `x` and `y`, or `distance` | Metres. With `x` and `y`, the first row is the starting point. |
    | `speed` | Metres per second, towards the waypoint. |
    | `load`, `load_std` | Optional: the leg's load. Otherwise the load at each speed is learnt from the legs so far. |
    | `distance_std` | Optional: allows for curves. Otherwise it is learnt from how long the legs took. |
    | `reached` | Optional: the time of arrival, used once it is past. Otherwise the vehicle keeps to its speeds. |

    Args:
        waypoints: That table, as a file, a data frame or a mapping of columns.
        input: The input that is the load. It may be left out if there is only one; a planned input then stands for the
            input that it replaces.
        start: The time of departure, on the log's clock. By default it is the starting point's `reached`, or else the
            log's first time.
        confidence: The probability with which a prediction's `reachable` and `returnable` waypoints are to hold.

    Examples:
        The probability that a simulated cell lasts to the end of a route:

        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> route = decomp.Route({"distance": [600, 900], "speed": [1.0, 1.5], "load": [8.0, 12.0]})
        >>> decomp.run("cell", log, load=route).outlook[0].finishing
        1.0
    """

    memory = math.inf

    def __init__(
        self, waypoints: Any, input: str | None = None, start: float | None = None, confidence: float = 0.95
    ) -> None:
        if not 0 < checked("A route's confidence", confidence) < 1:
            raise DecompError(f"A route's confidence must lie between 0 and 1, as in 0.95, not {confidence:g}.")
        self.confidence, self._from_start = confidence, None
        self.input, self._start = input, None if start is None else checked("A route's start", start)
        source, table = read_table(waypoints, _UNITS, most_rows=MOST_LEGS + 1)
        if "speed" not in table or not ("distance" in table or {"x", "y"} <= table.keys()):
            raise LogError(f"{source}: a route needs the column speed, and either distance or x and y.")
        if "distance" not in table:
            self._from_start = np.hypot(table["x"][1:] - table["x"][0], table["y"][1:] - table["y"][0])
            distances = np.hypot(np.diff(table.pop("x")), np.diff(table.pop("y")))
            if self._start is None and np.isfinite(departure := table.get("reached", [np.nan])[0]):
                self._start = float(departure)
            table = {name: column[1:] for name, column in table.items()} | {"distance": distances}
        _check(source, table)
        self._table, self._speeds = table, table["speed"]
        self._seconds = table["distance"] / self._speeds

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        """The load on the legs that lie ahead."""
        return {None: self._demand(past, self._legs(past))}

    def last_reached(self, past: PastLoad, chance: Callable[[int], float]) -> int:
        """The last waypoint that is reached with the route's confidence. `chance` is that of finishing a leg ahead."""
        done = len(self._departures(past)) - 1
        return done + bisect_left(range(len(self._speeds) - done), True, key=lambda leg: chance(leg) < self.confidence)

    def last_to_return_from(self, past: PastLoad, reachable: int, chance: Callable[[Demand], float]) -> int | None:
        """The last waypoint ahead from which the start is reached again. `chance` is that of finishing a demand.

        A route may come back towards its start, so the waypoints are searched in the order of the work that they take.
        """
        legs = self._legs(past)
        trips = {last: self._with_way_back(legs, last) for last in range(legs.done + 1, reachable + 1)}
        order = sorted(trips, key=lambda last: abs(trips[last].loads @ trips[last].seconds))
        count = bisect_left(order, True, key=lambda last: chance(self._demand(past, trips[last])) < self.confidence)
        return max(order[:count], default=None)

    def _legs(self, past: PastLoad) -> _Legs:
        name, departures = chosen_input(self.input, past.names), self._departures(past)
        progress = len(departures) - 1, past.now - departures[-1]
        return _Legs(*self._durations(departures), *self._loads(past, name, departures), *progress)

    def _with_way_back(self, legs: _Legs, last: int) -> _Legs:
        """Up to this waypoint, and then back to the start at the pace and the load of the way out.

        The way back is a straight line if the waypoints have positions, and otherwise the way that the vehicle came.
        """
        out = self._table["distance"][:last].sum()
        share = 1.0 if self._from_start is None or not out else self._from_start[last - 1] / out
        weights = legs.seconds[:last] / max(legs.seconds[:last].sum(), 1e-9)
        back = (
            share * legs.seconds[:last].sum(),
            share * np.linalg.norm(legs.seconds_std[:last]),
            weights @ legs.loads[:last],
            np.linalg.norm(weights * legs.loads_std[:last]),
        )
        own = (np.append(each[:last], value) for each, value in zip(legs[:4], back, strict=True))
        shared = np.column_stack([legs.shared[:, :last], legs.shared[:, :last] @ weights])
        return _Legs._make([*own, shared, legs.done, legs.under_way])

    def _demand(self, past: PastLoad, route: _Legs) -> Demand:
        seconds, seconds_std, loads, loads_std, shared = (each[..., route.done :] for each in route[:5])
        afterwards = np.average(route.loads, weights=route.seconds + 1e-300)

        def legs(points: Array) -> Legs:
            common, own = np.hsplit(points, [len(shared)])
            durations = np.maximum(seconds + seconds_std * own[:, 1::2], 0.0)
            durations[:, :1] = np.maximum(durations[:, :1] - route.under_way, 0.0)
            levels = loads - afterwards + loads_std * own[:, ::2] + common @ shared
            ends = np.column_stack([past.now + np.cumsum(durations, axis=1), np.full(len(points), np.inf)])
            return Legs(ends, np.column_stack([levels, np.zeros(len(points))])[:, :, None])

        name, dimensions = chosen_input(self.input, past.names), len(shared) + 2 * len(seconds)
        return Demand([name], np.array([afterwards]), dimensions, legs, finishes=len(seconds) > 0)

    def _departures(self, past: PastLoad) -> Array:
        """When each leg began, up to the present one."""
        start = past.start if self._start is None else self._start
        arrivals = self._table.get("reached", start + np.cumsum(self._seconds))
        return np.append(start, arrivals[np.logical_and.accumulate(arrivals <= past.now)])

    def _durations(self, departures: Array) -> tuple[Array, Array]:
        """Unless the table says how far a leg may be off, that is learnt from how long the others took."""
        if "distance_std" in self._table:
            return self._seconds, self._table["distance_std"] / self._speeds
        planned = self._seconds[: len(departures) - 1]
        ratios = np.diff(departures)[planned > 0] / planned[planned > 0]
        ratio = float(np.mean(ratios)) if len(ratios) else 1.0
        return ratio * self._seconds, _scatter(ratios - ratio) * self._seconds

    def _loads(self, past: PastLoad, name: str, departures: Array) -> tuple[Array, Array, Array]:
        """Each leg's load and its own scatter; and as `[surrogate, leg]` the errors that the legs share."""
        count = len(self._speeds)
        if "load" in self._table:
            return self._table["load"], self._table.get("load_std", np.zeros(count)), np.zeros((0, count))
        column = past.names.index(name)
        worked, means = (each[:count] for each in past.means_between(np.append(departures, past.now)))
        weights = np.minimum(worked / np.maximum(self._seconds[: len(worked)], 1e-9), 1.0)
        usual_speed = np.average(self._speeds[: len(worked)], weights=worked + 1e-9)
        usual_load = past.last().mean[column] or 1.0
        powers = np.vander(self._speeds / usual_speed, len(_CURVE), increasing=True)
        seen, ratios, scatter = powers[: len(worked)], means[:, column] / usual_load, _LEG_SCATTER
        for _ in range(2):  # Bayesian least squares, the second time with the scatter that the first one left
            covariance = np.linalg.inv(np.diag(_CURVE_SPREAD**-2) + seen.T * weights @ seen / scatter**2)
            curve = _CURVE + covariance @ (seen.T * weights) @ (ratios - seen @ _CURVE) / scatter**2
            scatter = _scatter((ratios - seen @ curve)[weights > 0] * np.sqrt(weights[weights > 0]))
        shared = (powers @ np.linalg.cholesky(covariance)).T
        return usual_load * powers @ curve, np.full(count, abs(usual_load) * scatter), usual_load * shared


def _scatter(errors: Array) -> float:
    return math.sqrt((errors @ errors + _LEGS_OF_PRIOR * _LEG_SCATTER**2) / (len(errors) + _LEGS_OF_PRIOR))


def _check(source: str, table: dict[str, Array]) -> None:
    if not np.nansum(table["distance"]) > 0:
        raise LogError(f"{source}: the route goes nowhere. Give at least one leg with a length.")
    for name in table.keys() & {"speed", "distance", "distance_std", "load", "load_std"}:
        column = table[name]
        valid = np.isfinite(column) & (column > 0 if name == "speed" else (column >= 0) | (name == "load"))
        if not valid.all():
            need = {"speed": "above zero", "load": "a number"}.get(name, "zero or more")
            raise LogError(f"{source}: on leg {np.argmin(valid) + 1}, {name} must be {need}.")
    if "reached" in table and (back := np.diff(table["reached"]) < 0).any():
        raise LogError(f"{source}: leg {np.argmax(back) + 2} is reached before the one ahead of it.")
