"""The compiled filters, which run many submodels at once."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

from decomp.errors import DecompError
from submodels.compiler.loader import Loader
from submodels.filters import particles, ukf
from submodels.filters.bank import Bank, Belief, OwnBelief, ParticleSet, Samples, Track
from submodels.filters.particle_arithmetic import Streams

FEWEST_PARTICLES, MOST_PARTICLES = 100, 100_000
MOST_PARTICLE_VALUES = 8_000_000  # in one bank; the snapshots for rewinding then take about 2 GB

Held = TypeVar("Held", Belief, ParticleSet, OwnBelief)


class BankFilter(Protocol[Held]):
    """A filter as the monitor runs it: on a bank of submodels of one form, a block of samples at a time."""

    def start(self, bank: Bank, belief: Belief, keys: Streams, sample: int) -> Held:
        """The filter's own form of a Gaussian belief, before that sample. `keys` seed each lane's random numbers."""

    def track(self, loader: Loader, bank: Bank, belief: Held, samples: Samples) -> tuple[Held, Track]:
        """Take in a block of samples. A lane's result depends neither on the other lanes nor on the block's length."""


@dataclass(frozen=True)
class Unscented:
    """The unscented Kalman filter. This is the default filter.

    It is compiled and fast, and accurate as long as the posterior is about Gaussian.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> result = decomp.run(tanks, log, filter=decomp.Unscented())
        >>> {each.name: round(each.mean) for each in result.final}
        {'h_1': 25, 'h_2': 25}
    """

    def start(self, bank: Bank, belief: Belief, keys: Streams, sample: int) -> Belief:
        """The filter's state for a bank of submodels, which is the Gaussian belief itself."""
        return belief

    def track(self, loader: Loader, bank: Bank, belief: Belief, samples: Samples) -> tuple[Belief, Track]:
        """Filter a block of samples, and return the new belief with the filter's output for each sample."""
        return ukf.track(loader, bank, belief, samples)


@dataclass(frozen=True)
class Particles:
    """The particle filter, for posteriors that are far from Gaussian.

    Each filter reads one sensor, so a strategy that groups several sensors needs `Unscented`.

    Args:
        count: The number of particles for each submodel, from 100 to 100,000. It is rounded up to a multiple of 8.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> result = decomp.run(tanks, decomp.simulate(tanks).head(50), filter=decomp.Particles(200))
        >>> {each.name: round(each.mean) for each in result.final}
        {'h_1': 30, 'h_2': 30}
    """

    count: int = 1000

    def __post_init__(self) -> None:
        if not isinstance(self.count, int) or not FEWEST_PARTICLES <= self.count <= MOST_PARTICLES:
            raise DecompError(
                f"The number of particles must be a whole number from {FEWEST_PARTICLES} to {MOST_PARTICLES}, "
                f"not {self.count!r}."
            )

    def start(self, bank: Bank, belief: Belief, keys: Streams, sample: int) -> ParticleSet:
        """Draw a particle set from the Gaussian belief of each submodel in a bank."""
        if bank.places is not None:
            raise DecompError("A particle filter reads one sensor. Use the unscented filter with this strategy.")
        if self.count * belief.mean.size > MOST_PARTICLE_VALUES:
            raise DecompError(
                f"{self.count} particles for each of {bank.size} submodels with {belief.mean.shape[1]} variables are "
                f"more than {MOST_PARTICLE_VALUES} values. Use fewer particles, or the unscented filter."
            )
        return particles.drawn(bank, belief, self.count, keys, sample)

    def track(self, loader: Loader, bank: Bank, belief: ParticleSet, samples: Samples) -> tuple[ParticleSet, Track]:
        """Filter a block of samples, and return the new particle set with the filter's output for each sample."""
        return particles.track(loader, bank, belief, samples)
