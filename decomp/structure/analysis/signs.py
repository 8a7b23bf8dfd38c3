"""Isolability from the way that each residual moves, and from which ones move first."""

from decomp.model.model import Model
from decomp.structure.analysis.isolability import Isolability
from decomp.structure.residuals import disturbance_reach
from decomp.structure.signatures import UNKNOWN, Signature, Signatures


def signed_isolability(model: Model, signatures: Signatures) -> Isolability:
    """What the qualitative isolator can be sure of before its time-out. Faults have directions, as in `R_p-`.

    It has only the minimal residual of each sensor, so it can do worse than the structure allows, as well as better.
    A residual that a disturbance reaches may move either way at any time, so it tells nothing.
    """
    disturbed = {residual for reach in disturbance_reach(model).values() for residual in reach.reaches}
    signatures = {
        fault: {residual: symptom for residual, symptom in signature.items() if residual not in disturbed}
        for fault, signature in signatures.items()
    }
    return Isolability(
        tuple(fault + direction for (fault, direction), signature in signatures.items() if not signature),
        tuple(
            (fault + direction, other + way)
            for (fault, direction), observed in signatures.items()
            for (other, way), expected in signatures.items()
            if fault != other and _consistent(observed, expected)
        ),
    )


def _consistent(observed: Signature, expected: Signature) -> bool:
    """No residual moves that the rival's ordering puts last, and none moves against the rival's sign."""
    return observed.keys() <= expected.keys() and all(
        symptom.first == expected[residual].first or UNKNOWN in (symptom.first, expected[residual].first)
        for residual, symptom in observed.items()
    )
