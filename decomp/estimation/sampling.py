"""Draws samples of the states and parameters from the filters' beliefs."""

from collections.abc import Sequence

import numpy as np

from decomp.estimation import priors
from decomp.estimation.history import Snapshot
from decomp.estimation.model_error import fit_covariance, signed_bounds
from decomp.estimation.shapes import shaped
from decomp.model.model import Model
from submodels.filters.bank import ParticleSet
from submodels.tiles import Array


def sampled(model: Model, metered: Sequence[str], snapshot: Snapshot, names: Sequence[str], points: Array) -> Array:
    """The states and tracked parameters at these standard normal points, as `[sample, name]`.

    The map is smooth. It keeps the belief's mean and covariance, and the marginals of decorrelated particles.
    """
    assert snapshot.latest is not None
    values = np.zeros(points.shape)
    meters = {name: len(snapshot.latest.expected) - len(metered) + index for index, name in enumerate(metered)}
    for place, name in enumerate(names):
        if name in meters:
            mean, spread = snapshot.latest.expected[meters[name]], snapshot.latest.spread[meters[name]]
            values[:, place] = mean + spread * points[:, place]
        elif parameter := model.parameters.get(name):
            values[:, place] = parameter.value + priors.spread(model, name) * points[:, place]
    if fitted := [
        place for place, name in enumerate(names) if name in model.parameters and model.parameters[name].uncertainty
    ]:
        root = square_roots(fit_covariance(model, [names[place] for place in fitted])[None])[0]
        values[:, fitted] += points[:, fitted] @ root.T  # for those that no filter holds; the others are replaced below
    by_size: dict[int, list[tuple[list[int], Array, Array]]] = {}
    points = points.copy()
    for places, belief, columns in snapshot.estimate.sources(names):
        mean, covariance = belief.mean[0, columns], belief.covariance[0][np.ix_(columns, columns)]
        by_size.setdefault(len(places), []).append((places, mean, covariance))
        if isinstance(belief, ParticleSet):
            white = _whitened(belief.particles[0, columns] - mean[:, None], covariance)
            points[:, places] = shaped(points[:, places], white, belief.weights[0])
    for blocks in by_size.values():  # those of one size at once, since a pack has hundreds
        where, means, covariances = map(np.array, zip(*blocks, strict=True))
        values[:, where] = means + np.einsum("sbj,bij->sbi", points[:, where], square_roots(covariances))
    declared = [place for place, name in enumerate(names) if name in model.states or name in model.parameters]
    values[:, declared] = np.clip(values[:, declared], *signed_bounds(model, [names[p] for p in declared]).T)
    return values


def _whitened(offsets: Array, covariance: Array) -> Array:
    """The points that `square_roots` would take to these offsets from the mean."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0.0))[:, None]
    scale = np.where(spread > 0, spread, np.inf)
    return np.asarray(np.linalg.pinv(square_roots(covariance[None])[0] / scale, rcond=1e-6) @ (offsets / scale))


def square_roots(covariances: Array) -> Array:
    """Matrix roots, by the correlations' symmetric root, which is unique and copes with bad scaling and lost rank."""
    spread = np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0.0))
    scale = np.where(spread > 0, spread, 1.0)
    strengths, directions = np.linalg.eigh(covariances / scale[:, :, None] / scale[:, None, :])
    roots = (directions * np.sqrt(np.maximum(strengths, 0.0))[:, None, :]) @ directions.transpose(0, 2, 1)
    return np.asarray(spread[:, :, None] * roots)
