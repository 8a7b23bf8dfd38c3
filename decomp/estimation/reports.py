"""Estimates for the user: of the variables that a model reports, and of all that is tracked."""

from functools import lru_cache

import numpy as np

from decomp.engines.worker import local_loader
from decomp.estimation.columns import column_numbers
from decomp.estimation.estimator import Estimator
from decomp.estimation.history import History, Snapshot
from decomp.estimation.model_error import is_uncertain
from decomp.estimation.sampling import sampled
from decomp.model.checks import natural_order
from decomp.model.faults import change_values, with_faults
from decomp.model.model import Model
from decomp.records import Estimate
from decomp.structure.ordering import equations_of
from decomp.structure.submodel import derive
from submodels.compiler.build import build_kernel
from submodels.compiler.kernel import Kernel
from submodels.simulation.simulator import trajectories
from submodels.tiles import Array

_PAIRS = 16  # of opposite points, so that the mean of what is linear is exact


def reported(estimator: Estimator, history: History) -> list[Estimate]:
    """The model's reports now, from samples of the states and the latest inputs."""
    if not estimator.model.reports:
        return []
    now = history.now
    model = with_faults(estimator.model, tuple(change.fault for change in now.changes))
    kernel, constants, uncertain, inputs, points = _compiled(model)
    latest, changed = history.samples(now.sample - 1, now.sample), change_values(now.changes)
    values = [changed.get(name, model.parameters[name].value) for name in constants]
    columns = column_numbers(estimator.model)
    outputs, _ = trajectories(
        local_loader(),
        kernel,
        np.tile(values, (len(points), 1)),
        sampled(model, estimator.metered, now, uncertain, points),
        latest.times,
        latest.inputs[:, [columns[name] for name in inputs]],
        model.max_step,
    )
    moments = zip(model.reports, outputs[:, 0].mean(axis=0).tolist(), outputs[:, 0].std(axis=0).tolist(), strict=True)
    return [Estimate(float(latest.times[0]), *each) for each in moments]


def tracked(model: Model, now: Snapshot) -> list[Estimate]:
    """Every state and tracked parameter that a filter holds. One that a fault has changed is at its new value."""
    time = now.time
    names = sorted([*model.states, *model.parameters], key=natural_order)
    found = {
        names[place]: Estimate(time, names[place], mean, variance**0.5)
        for places, belief in now.estimate.blocks(names)
        for place, mean, variance in zip(places, belief.mean.tolist(), np.diag(belief.covariance).tolist(), strict=True)
    }
    changed = {change.fault: change.size for change in now.changes}
    return [
        Estimate(time, name, changed.get(name, found[name].mean), found[name].std) for name in names if name in found
    ]


@lru_cache(maxsize=8)
def _compiled(model: Model) -> tuple[Kernel, tuple[str, ...], list[str], list[str], Array]:
    submodel = derive(model, lambda name: name in model.inputs or name in model.states, model.reports, reversible={})
    states, inputs = ([name for name in submodel.inputs if name in kind] for kind in (model.states, model.inputs))
    uncertain = [*states, *(name for name in submodel.parameters if is_uncertain(model.parameters[name]))]
    kernel, constants = build_kernel(equations_of(submodel)._replace(varying=(*uncertain, *inputs)))
    half = np.random.default_rng(0).standard_normal((_PAIRS, len(uncertain)))
    half /= np.sqrt(np.mean(half**2, axis=0))
    return kernel, constants, uncertain, inputs, np.vstack([half, -half])
