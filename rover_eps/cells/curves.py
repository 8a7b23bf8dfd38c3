"""Rough open-circuit voltages of each chemistry, for a fit to start from."""

import numpy as np

_CHARGES = (0.0, 0.01, 0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.98, 1.0)
_POLYMER_CHARGES = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_POLYMER_VOLTS = (3.0, 3.25, 3.38, 3.57, 3.67, 3.72, 3.76, 3.79, 3.82, 3.87, 3.93, 4.0, 4.09, 4.2)
_HIGH_VOLTAGE_CHARGE = 1.14  # of the charge at 4.2 V, if the curve keeps its last slope


def layered_oxide(charge: float) -> float:
    """Cobalt, nickel and manganese cells."""
    volts = (2.9, 3.1, 3.2, 3.32, 3.39, 3.47, 3.57, 3.69, 3.83, 4.0, 4.13, 4.165, 4.19)
    return float(np.interp(charge, _CHARGES, volts))


def polymer(charge: float) -> float:
    """Cobalt oxide pouches, as aircraft carry: nearly flat from half charge down to a sharp knee."""
    return float(np.interp(charge, _POLYMER_CHARGES, _POLYMER_VOLTS))


def high_voltage_polymer(charge: float) -> float:
    """The same electrodes, charged on to 4.35 V."""
    return float(
        np.interp(charge * _HIGH_VOLTAGE_CHARGE, (*_POLYMER_CHARGES, _HIGH_VOLTAGE_CHARGE), (*_POLYMER_VOLTS, 4.35))
    )


def iron_phosphate(charge: float) -> float:
    volts = (2.3, 2.65, 2.82, 3.0, 3.1, 3.19, 3.24, 3.29, 3.3, 3.33, 3.345, 3.36, 3.5)
    return float(np.interp(charge, _CHARGES, volts))


def titanate(charge: float) -> float:
    volts = (1.7, 1.88, 1.96, 2.03, 2.07, 2.11, 2.16, 2.23, 2.32, 2.45, 2.58, 2.62, 2.66)
    return float(np.interp(charge, _CHARGES, volts))


def lead_acid(charge: float) -> float:
    volts = (1.7, 1.78, 1.82, 1.86, 1.885, 1.915, 1.96, 2.02, 2.07, 2.115, 2.15, 2.16, 2.17)
    return float(np.interp(charge, _CHARGES, volts))


def nickel(charge: float) -> float:
    """Nickel-metal hydride and nickel-cadmium cells."""
    volts = (0.95, 1.04, 1.09, 1.14, 1.17, 1.2, 1.235, 1.265, 1.28, 1.305, 1.36, 1.39, 1.42)
    return float(np.interp(charge, _CHARGES, volts))
