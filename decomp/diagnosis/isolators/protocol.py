"""What an isolator that a user writes is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from decomp.plugins import ExtensionPoint
from decomp.records import Alarm

ISOLATORS = ExtensionPoint("isolator", "decomp.isolators", ("isolate",))


@dataclass(frozen=True)
class FaultFit:
    """One candidate fault, as it was fitted to the log. An `Isolator` is given one for each.

    Attributes:
        name: The fault's name.
        direction: "+" or "-": which way it has gone from its healthy value.
        signature: For each residual that the fault reaches, the way that it first moves: "+", "-" or "unknown".
        onset: The likeliest time at which it began.
        estimate: Its likeliest size.
        std: The standard deviation of that size.
        log_likelihood_ratio: How much better than no fault it explains all sensors, in nats.
        posterior: The probability that the default isolator gives it.

    Examples:
        >>> import decomp
        >>> fit = decomp.FaultFit("k", "-", {"level": "+"}, 200.0, 0.04, 0.001, 85.0, 0.99)
        >>> fit.signature["level"]
        '+'
    """

    name: str
    direction: str
    signature: Mapping[str, str]
    onset: float
    estimate: float
    std: float
    log_likelihood_ratio: float
    posterior: float


@dataclass(frozen=True)
class CaseEvidence:
    """What is known of one deviation, each time that an `Isolator` is asked about it.

    Attributes:
        alarms: The alarms so far, in order.
        candidates: The faults that could have raised the first of them, as `FaultFit`s.
        overdue: Whether the isolator's time-out has passed, so that a quiet residual is unlikely to alarm yet.

    Examples:
        >>> import decomp
        >>> evidence = decomp.CaseEvidence([decomp.Alarm(203.0, "level", "+")], [], overdue=False)
        >>> {alarm.residual: alarm.symbol for alarm in evidence.alarms}
        {'level': '+'}
    """

    alarms: list[Alarm]
    candidates: list[FaultFit]
    overdue: bool


class Isolator(Protocol):
    """Decides how probable each candidate fault is. Write a class with this method, and pass it as `isolator`.

    It is asked again and again as samples come, and must remember nothing from one call to the next. It may have two
    attributes. `timeout` is the seconds after the first alarm at which a tie is announced; by default 120.
    If `weighs_evidence` is true, the leader is put into the filters as soon as a fault is likelier than none. Otherwise
    that waits until one candidate is left, or until the time-out.

    Examples:
        >>> import decomp
        >>> class BestFit:
        ...     def isolate(self, evidence):
        ...         best = max(evidence.candidates, key=lambda fit: fit.log_likelihood_ratio)
        ...         return {best.name: 1.0} if best.posterior > 0.9 else {}
        >>> log = decomp.simulate(decomp.load("tanks"), faults=[("level_2_bias", 1.0, 300)])
        >>> decomp.run("tanks", log, isolator=BestFit()).faults[0].name
        'level_2_bias'
    """

    def isolate(self, evidence: CaseEvidence) -> Mapping[str, float]:
        """Probabilities by the candidates' names. What is left of 1 is the chance that it is none of them."""
