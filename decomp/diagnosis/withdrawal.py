"""Decides whether new samples may overturn a settled fault. On a real machine, model error gathers evidence too."""

from collections.abc import Sequence

from decomp.diagnosis.case import Candidate
from decomp.diagnosis.identification import Identification
from decomp.diagnosis.posterior import best_odds

_ABSORBED = 256  # samples, after which a filter may have absorbed a fault's whole effect
_NO_SURER = 0.95  # of the standard deviation of a size at the review before


def upheld(identification: Identification, former: list[Candidate], refitted: list[Candidate]) -> list[Candidate]:
    """The `refitted` candidates of a settled case, or the `former` ones if the new samples are no fair test."""
    case = identification.case
    if not refitted or best_odds(refitted) >= best_odds(former):
        return refitted
    old = identification.past.now.sample - case.opened > _ABSORBED
    if case.isolated is not None and old and _says_nothing_new(refitted, former[0]):
        return former
    if best_odds(refitted) < best_odds(former) / 2 and not identification.needs_no_fault():
        # Something more has gone wrong, and the model follows the log neither with the fault nor without it.
        return [each._replace(fit=each.fit._replace(complete=False)) for each in former]
    return refitted


def _says_nothing_new(refitted: Sequence[Candidate], leader: Candidate) -> bool:
    """Whether the leader's refitted magnitude is as it was, and no more precise."""
    return any(
        abs(each.fit.magnitude - leader.fit.magnitude) < leader.fit.std and each.fit.std > _NO_SURER * leader.fit.std
        for each in refitted
        if each.fault.name == leader.fault.name
    )
