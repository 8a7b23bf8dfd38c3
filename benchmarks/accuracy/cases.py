"""Small made-up logs, each of which stands for a kind of fault."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from benchmarks.accuracy.judging import Figure, first, is_first, keeps_time, named, near, sure_and_wrong
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import CASES
from decomp import DecompError, Result

FOLDER = CASES / "diagnosis"
_ON_TIME = 5.0  # seconds


class Case(NamedTuple):
    model: str
    log: str
    right: str
    is_right: Callable[[Result], bool]
    fitted_on: str | None = None


def _only(name: str, size: float | None = None) -> Callable[[Result], bool]:
    return lambda result: is_first(result, name, size) and not sure_and_wrong(result, name.__eq__)


def _drop(result: Result) -> bool:
    return is_first(result, "R", 0.2) and abs(first(result).onset - 800) <= _ON_TIME


def _episodes(*times: tuple[float, float]) -> Callable[[Result], bool]:
    return lambda result: (
        len(result.episodes) == len(times)
        and all(
            episode.name == "R"
            and near(episode.estimate, 0.125, 0.05)
            and keeps_time(episode, span, _ON_TIME, result.end)
            for episode, span in zip(result.episodes, times, strict=True)
        )
    )


def _silent(column: str) -> Callable[[Result], bool]:
    def is_right(result: Result) -> bool:
        announced = any(each.time is not None and column in each.message for each in result.warnings)
        return result.status == "unmonitored" and announced and not named(result)

    return is_right


def _rivals(result: Result) -> bool:
    weighed = {name for fault in result.faults for name in (fault.name, *fault.rivals)}
    return weighed >= {"level_drift", "k"} and not sure_and_wrong(result, "level_drift".__eq__)


_SEVEN = [(start, start + 100) for start in range(100, 1400, 200)]
_CASES = (
    Case("flow", "flow-ramp-5", "R = 0.2", _only("R", 0.2)),
    Case("flow", "flow-ramp-200", "R = 0.2", _only("R", 0.2)),
    Case("flow", "flow-offset-then-drop", "R = 0.2 from 800 s", _drop),
    Case("flow", "flow-once", "R = 0.125 from 300 to 900 s", _episodes((300, 900))),
    Case("flow", "flow-on-off", "seven episodes of R = 0.125", _episodes(*_SEVEN)),
    Case("flow", "flow-rise", "unexplained", lambda result: result.status == "unexplained" and not named(result)),
    Case("tank", "tank-dead-sensor", "unmonitored, naming level", _silent("level")),
    Case("tank", "tank-dead-input", "unmonitored, naming q_in, and no fault", _silent("q_in")),
    Case("tank", "tank-held-readings", "k = 0.04", _only("k", 0.04)),
    Case("small-tank", "small-tank", "k = 0.04", _only("k", 0.04)),
    Case("tracked-tank", "tracked-tank-drift", "level_drift and k as rivals", _rivals),
    Case("manifold", "manifold", "k_49", _only("k_49")),
    Case("motor", "motor-winding", "R = 1.56", _only("R", 1.56), fitted_on="motor-healthy"),
)


def row(quick: bool) -> Iterator[Figure]:
    """They are quick enough as they are."""
    for case in _CASES:
        model = FOLDER / f"{case.model}.toml"
        try:
            model = fitted(model, [FOLDER / f"{case.fitted_on}.csv"], case.model) if case.fitted_on else model
            result = diagnosed(case.log, model, FOLDER / f"{case.log}.csv")
        except DecompError as error:
            yield Figure(case.log, f"refused: {error}", case.right, False)
            continue
        yield Figure(case.log, ", ".join([result.status, *named(result)]), case.right, case.is_right(result))
        if case.log == "tank-dead-sensor":
            level, (outlook,) = next(each for each in result.final if each.name == "h"), result.outlook
            interval = f"overflow from {outlook.p05} to {outlook.p95} s, with chance {outlook.probability:.0%}"
            yield Figure("what it then believes", f"h = {level.mean:.3f} +/- {level.std:.3f}; {interval}")
