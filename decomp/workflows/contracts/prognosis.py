"""The contract tests of predictors and load models."""

from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from decomp.engines.engine import Engine
from decomp.errors import DecompError
from decomp.monitoring.batch import run
from decomp.monitoring.run_settings import chosen
from decomp.prognosis.loads.demand import LoadModel, input_of
from decomp.prognosis.loads.steady import Steady
from decomp.prognosis.predictors.adapter import CheckedPredictor
from decomp.prognosis.predictors.predictor import Predictor, Simulate
from decomp.systems.opening import AnySystem, open_logs
from decomp.workflows.contracts.rig import check_repeats, require, reservoir, simulated_log, unchanged

_LOAD = NormalDist(1.0, 0.1)


def check_predictor(predictor: Predictor | str, *, tolerance: float = 0.2, engine: Engine | None = None) -> None:
    """Test that a predictor keeps its contract, on a simulated system whose time left has a closed form.

    Its 5, 50 and 95 % points must be near the true ones. It must cope with an event that never comes, and with nothing
    being uncertain. It must give the same records on a second run, as a worker's copy, and through restarts.

    Args:
        predictor: The object, or its name.
        tolerance: How far each of those points may be off, as a share of the true 90 % interval.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_predictor(decomp.InverseForm(), tolerance=0.01)
    """
    with unchanged(own := chosen("predictor", predictor)):
        _check_times(own, tolerance)
        check_repeats("predictor", own, reservoir(), simulated_log(False), engine)


def _check_times(own: Predictor, tolerance: float) -> None:
    log = simulated_log(False)
    result = run(reservoir(), log, predictor=own, load=Steady(_LOAD.mean, _LOAD.stdev))
    (content,), (left,) = result.final, result.outlook
    true = np.array([content.mean / _LOAD.inv_cdf(share) for share in (0.95, 0.5, 0.05)])
    found = np.array([left.p05, left.p50, left.p95], float)
    failure = f"its 5, 50 and 95 % points are {found.round()} s, where the true ones are {true.round()} s"
    require((np.abs(found - true) <= tolerance * np.ptp(true)).all(), own, failure)
    (never,) = run(reservoir(), log, predictor=own, load=Steady(-_LOAD.mean, _LOAD.stdev)).outlook
    require(never.p50 is None, own, f"it gives {never.p50} s for an event that never comes. Those times are infinite")
    checked = CheckedPredictor(own)

    def certain(points: np.ndarray) -> np.ndarray:
        return np.full(len(points), true[1])

    points = checked.points(0, random := np.random.default_rng(0))
    sure = checked.outcomes(certain(points), Simulate(certain, points, random))
    require(np.allclose(sure, true[1]), own, "it scatters a time of which nothing is uncertain")


def check_load_model(
    load: LoadModel | str, system: AnySystem | None = None, log: Any = None, *, engine: Engine | None = None
) -> None:
    """Test that a load model keeps its contract.

    Its demands must be well formed from the first row on. It must give the same records on a second run, as a worker's
    copy, and through restarts from a state folder, so it may draw no random numbers of its own.

    Args:
        load: The object, or its name.
        system: For a load model that suits one system only. By default it is a simulated one with a single input.
        log: A log of that system.
        engine: Such as `RayActors()`, to run on that as well.

    Raises:
        DecompError: With the first thing that it does wrong.

    Examples:
        >>> import decomp
        >>> decomp.check_load_model(decomp.Window(60))
    """
    own = chosen("load", load)
    if (system is None) != (log is None):
        raise DecompError("Give both a system and a log of it, or neither.")
    if system is None:
        system, log = reservoir(name := input_of(own) or "u"), simulated_log(False, name)
    model, (opened,) = open_logs(system, [log])
    table = pl.DataFrame({"time": (rows := opened.read()).time, **rows.columns})
    with unchanged(own):
        require(run(model, table.head(1), load=own).outlook, own, f"{model.name} has no event to predict with it")
        check_repeats("load", own, model, table, engine)
