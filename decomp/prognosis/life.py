"""How many more logs there will be before a worn parameter reaches its limit."""

import numpy as np

from submodels.tiles import Array

FEWEST_LOGS = 4
_WINDOWS = (1.0, 0.75, 0.5)  # shares of the past logs to fit a trend to, since wear speeds up and slows down
_RECENT, _SAMPLES = 5, 256
_ROUNDING = 1e-9  # of the margin: a slower wear than this is none
_CHANGE_OF_PACE = 0.2  # how far the future's rate may be from the past's, as a logarithm


def logs_left(margins: Array, random: np.random.Generator) -> Array:
    """Equally likely counts, from the margin after each log so far. Infinity where no wear is seen."""
    counts = []
    for share in _WINDOWS:
        recent = margins[-max(round(share * len(margins)), FEWEST_LOGS) :]
        ages = np.arange(1 - len(recent), 1)
        (slope, level), covariance = np.polyfit(ages, recent, 1, cov="unscaled")
        scatter = recent - level - slope * ages
        persistence = np.clip(scatter[1:] @ scatter[:-1] / max(scatter @ scatter, 1e-300), 0.0, 0.9)
        noise = np.sqrt(scatter @ scatter / (len(recent) - 2))
        slope_error = noise * np.sqrt(covariance[0, 0] * (1 + persistence) / (1 - persistence))
        levels = random.normal(level + persistence * np.median(scatter[-_RECENT:]), noise, _SAMPLES)
        rates = -random.normal(slope, slope_error, _SAMPLES) * random.lognormal(0.0, _CHANGE_OF_PACE, _SAMPLES)
        wearing = rates > _ROUNDING * levels
        counts.append(np.where(levels <= 0, 0.0, np.where(wearing, levels / np.maximum(rates, 1e-300), np.inf)))
    return np.concatenate(counts)
