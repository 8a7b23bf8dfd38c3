"""The Monte Carlo predictor."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import scipy

from decomp.errors import DecompError, listing
from decomp.prognosis.predictors.predictor import Simulate, normal_quantiles
from submodels.store import Store, cache_folder
from submodels.tiles import Array, Indices

MOST_SAMPLES = 1_000_000
_SAMPLINGS = ("sobol", "latin", "random")
_SAMPLES_FOR_A_SOBOL_DIMENSION, _SOBOL_BITS = 8, 30
_MOST_STORED_VALUES = 2**20


@dataclass(frozen=True)
class MonteCarlo:
    """Predicts the remaining useful life by simulating seeded samples. This is the default predictor.

    A small set of Sobol points repeats itself in high dimensions. So they fill one dimension for every eight samples,
    starting with the load's, and a Latin hypercube fills the rest.

    Args:
        samples: The number of simulations in a prediction, from 1 to 1,000,000.
        sampling: "sobol" for Sobol points, "latin" for a Latin hypercube, or "random" for independent samples.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> (left,) = decomp.run("cell", log, predictor=decomp.MonteCarlo(256, "latin")).outlook
        >>> round(left.p05 / 60, -1), round(left.p95 / 60, -1)  # minutes left
        (50.0, 60.0)
    """

    samples: int = 64
    sampling: Literal["sobol", "latin", "random"] = "sobol"
    probabilities: ClassVar[tuple[float, ...]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.samples, int) or not 1 <= self.samples <= MOST_SAMPLES:
            raise DecompError(f"The number of samples must be from 1 to {MOST_SAMPLES}, not {self.samples}.")
        if self.sampling not in _SAMPLINGS:
            raise DecompError(f"There is no sampling {self.sampling!r}. Choose one of {listing(_SAMPLINGS)}.")

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """Standard normal samples, as `[sample, dimension]`. See `Predictor`."""
        if self.sampling == "random":
            return random.standard_normal((self.samples, dimensions))
        even = min(dimensions, self.samples // _SAMPLES_FOR_A_SOBOL_DIMENSION) if self.sampling == "sobol" else 0
        quantiles, points = normal_quantiles(self.samples), np.empty((dimensions, self.samples))
        if even:
            shifted = _sobol(even, self.samples) ^ random.integers(2**_SOBOL_BITS, size=(even, 1))
            np.put_along_axis(points[:even], np.argsort(shifted, axis=1), quantiles, axis=1)
        points[even:] = random.permuted(np.tile(quantiles, (dimensions - even, 1)), axis=1)
        return points.T

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        """The simulated times themselves, which are equally likely."""
        return times


@lru_cache(maxsize=8)
def _sobol(dimensions: int, samples: int) -> Indices:
    """Sobol points as integers, `[dimension, sample]`. Scrambling is slow, so it is done once; each use shifts them."""

    def scrambled() -> bytes:
        from scipy.stats import qmc

        points = qmc.Sobol(dimensions, bits=_SOBOL_BITS, seed=0).random_base2((samples - 1).bit_length())
        return (points[:samples].T * 2**_SOBOL_BITS).astype("<i8").tobytes()

    if dimensions * samples > _MOST_STORED_VALUES:
        content = scrambled()
    else:  # importing scipy.stats takes as long as twenty predictions
        makers = Path(__file__).read_bytes(), scipy.__version__, np.__version__
        content = Store(cache_folder(), ".sobol").fetch(repr((makers, dimensions, samples)), scrambled)
    return np.frombuffer(content, "<i8").reshape(dimensions, samples)
