"""From beliefs to samples of states and parameters."""

from collections.abc import Sequence

import numpy as np

from decomp.estimation import priors
from decomp.estimation.tracker import Moment
from decomp.model.model import Model
from submodels.tiles import Array


def sampled(model: Model, metered: Sequence[str], moment: Moment, names: Sequence[str], points: Array) -> Array:
    """The states and tracked parameters at these standard normal points, as `[sample, name]`."""
    assert moment.latest is not None
    values = np.zeros(points.shape)
    meters = {name: len(model.sensors) + index for index, name in enumerate(metered)}
    for place, name in enumerate(names):
        if name in meters:
            mean, spread = moment.latest.expected[meters[name]], moment.latest.spread[meters[name]]
            values[:, place] = mean + spread * points[:, place]
        elif parameter := model.parameters.get(name):
            values[:, place] = parameter.value + parameter.spread * points[:, place]
    by_size: dict[int, list[tuple[list[int], Array, Array]]] = {}
    for places, belief in moment.estimate.blocks(names):
        by_size.setdefault(len(places), []).append((places, *belief))
    for blocks in by_size.values():  # those of one size at once, since a pack has hundreds
        where, means, covariances = map(np.array, zip(*blocks, strict=True))
        values[:, where] = means + np.einsum("sbj,bij->sbi", points[:, where], _square_roots(covariances))
    declared = [place for place, name in enumerate(names) if name in model.states or name in model.parameters]
    values[:, declared] = np.clip(values[:, declared], *priors.bounds(model, [names[p] for p in declared]).T)
    return values


def _square_roots(covariances: Array) -> Array:
    """Through the correlations' symmetric root, which is unique and copes with bad scaling and lost rank."""
    spread = np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0.0))
    scale = np.where(spread > 0, spread, 1.0)
    strengths, directions = np.linalg.eigh(covariances / scale[:, :, None] / scale[:, None, :])
    roots = (directions * np.sqrt(np.maximum(strengths, 0.0))[:, None, :]) @ directions.transpose(0, 2, 1)
    return np.asarray(spread[:, :, None] * roots)
