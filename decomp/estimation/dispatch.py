"""Shares a block of samples out among the workers, and puts their results together."""

from functools import partial

import numpy as np

from decomp.engines.engine import Engine, run_all
from decomp.estimation.filters import Estimate
from submodels.bank import Samples, Track, side_by_side
from submodels.tiles import WIDTH


def filtered(engine: Engine, estimate: Estimate, samples: Samples) -> tuple[Estimate, Track]:
    """The estimate after these samples, and each filter's track along them."""
    filters = estimate.filters
    shares = [_shares(bank.size, engine.workers) for bank in filters.banks]
    jobs = [
        partial(filters.method.track, bank=bank.lanes(lanes), belief=belief.lanes(lanes), samples=samples)
        for bank, belief, pieces in zip(filters.banks, estimate.beliefs, shares, strict=True)
        for lanes in pieces
    ]
    finished = iter(run_all(engine, jobs))
    beliefs, result = [], Track(*np.empty((3, len(samples.times), len(filters.filters))))
    for members, pieces in zip(filters.members, shares, strict=True):
        parts, tracks = zip(*(next(finished) for _ in pieces), strict=True)
        beliefs.append(side_by_side(parts))
        for whole, fields in zip(result, zip(*tracks, strict=True), strict=True):
            whole[:, members] = np.hstack(fields)
    return Estimate(filters, beliefs), result


def _shares(lanes: int, workers: int) -> list[slice]:
    """A bank's lanes, in whole tiles, for up to so many workers."""
    length = -(-lanes // (WIDTH * workers)) * WIDTH
    return [slice(start, start + length) for start in range(0, lanes, length)]
