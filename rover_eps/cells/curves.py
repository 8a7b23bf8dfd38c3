"""Rough open-circuit voltages of the lithium chemistries, for a fit to start from."""

import numpy as np

_CHARGES = (0.0, 0.01, 0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.98, 1.0)


def layered_oxide(charge: float) -> float:
    """Cobalt, nickel and manganese cells."""
    volts = (2.9, 3.1, 3.2, 3.32, 3.39, 3.47, 3.57, 3.69, 3.83, 4.0, 4.13, 4.165, 4.19)
    return float(np.interp(charge, _CHARGES, volts))


def iron_phosphate(charge: float) -> float:
    volts = (2.3, 2.65, 2.82, 3.0, 3.1, 3.19, 3.24, 3.29, 3.3, 3.33, 3.345, 3.36, 3.5)
    return float(np.interp(charge, _CHARGES, volts))


def titanate(charge: float) -> float:
    volts = (1.7, 1.88, 1.96, 2.03, 2.07, 2.11, 2.16, 2.23, 2.32, 2.45, 2.58, 2.62, 2.66)
    return float(np.interp(charge, _CHARGES, volts))
