"""Figures as a page writes them."""

import math

from decomp.diagnosis.case import CERTAIN, NEGLIGIBLE


def measured(value: float, std: float, unit: str = "") -> str:
    """To as many digits as the error allows."""
    if not (0 < std < math.inf and math.isfinite(value)):
        return f"{value:.4g} {unit}".rstrip()
    places = 1 - math.floor(math.log10(std))
    figures = f"{value:.{max(places, 0)}f} ± {std:.{max(places, 0)}f}"
    return f"{figures if -5 < places < 7 else f'{value:.4g} ± {std:.2g}'} {unit}".rstrip()


def rounded(value: float, digits: int, unit: str = "") -> str:
    """With no exponent for what is merely large."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g} {unit}".rstrip()


def chance(probability: float) -> str:
    if NEGLIGIBLE <= probability <= CERTAIN:
        return f"{100 * probability:.{0 if 0.01 < probability < 0.99 else 1}f} %"
    return "over 99.9 %" if probability > CERTAIN else "under 0.1 %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
