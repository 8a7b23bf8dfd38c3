"""The flags that choose a run's methods, and the objects that they stand for."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import decomp
from decomp.errors import DecompError

if TYPE_CHECKING:
    from decomp.prognosis.loads.demand import LoadModel


class SamplingName(StrEnum):
    sobol = "sobol"
    latin = "latin"
    random = "random"


_OWN = "or your own as file.py:name."
FILTERS = f"unscented, extended, particle, {_OWN}"
DETECTORS = f"multi-window, cusum[:SHIFT], {_OWN}"
ISOLATORS = f"likelihood, qualitative (by signatures alone), {_OWN}"
FilterChoice = Annotated[str, Option(metavar="NAME", help=f"How the states are estimated: {FILTERS}")]
DetectorChoice = Annotated[str, Option(metavar="NAME", help=f"The test that raises alarms: {DETECTORS}")]
IsolatorChoice = Annotated[str, Option(metavar="NAME", help=f"How candidate faults are weighed: {ISOLATORS}")]
Timeout = Annotated[
    float | None, Option(metavar="SECONDS", help="How long after an alarm isolation may take; 120 by default.")
]
ParticleCount = Annotated[int | None, Option(metavar="N", help="Particles in each filter; 1,000 by default.")]
PredictorChoice = Annotated[
    str,
    Option(
        metavar="NAME", help=f"How uncertainty is carried to the event: monte-carlo, sigma-points, inverse-form, {_OWN}"
    ),
]
SampleCount = Annotated[int | None, Option(metavar="N", help="Monte Carlo samples; 64 by default.")]
Sampling = Annotated[SamplingName | None, Option(help="Monte Carlo's points; Sobol's by default.")]
Probabilities = Annotated[
    list[float] | None, Option("--probability", metavar="P", help="For inverse FORM: a further quantile to find.")
]
Load = Annotated[
    str | None,
    Option(
        metavar="MODEL",
        help="The load where no plan gives it: past (the default), window:SECONDS, steady:VALUE[,spread=STD], "
        "equivalent:MEAN,MEAN,..., cases:BEST,AVERAGE,WORST, route:FILE, a system's own, such as hover, "
        f"{_OWN} Add input=NAME to say which input it is.",
    ),
]
Until = Annotated[
    float | None, Option(metavar="TIME", help="Give the chance of lasting until then; by default, to the plan's end.")
]
LastingSeconds = Annotated[
    float | None, Option("--lasting", metavar="SECONDS", help="Find the highest steady load that lasts this long.")
]
Confidence = Annotated[float | None, Option(metavar="P", help="For --lasting; 0.95 by default.")]
LastingInput = Annotated[str | None, Option(metavar="NAME", help="For --lasting: the input that is the load.")]
Average = Annotated[float | None, Option(metavar="SECONDS", help="Display the time left as a mean over this long.")]
WarnAt = Annotated[float | None, Option(metavar="MINUTES", help="Warn when this much time is left.")]
# For each field that has a flag of its own: the classes that have it, and what is said of any other.
_FLAGS = {
    "count": (["Particles"], "--particles is for the particle filter. Add --filter particle, or leave it out."),
    "samples": (["MonteCarlo"], "--samples is for the Monte Carlo predictor; {} chooses its own points."),
    "sampling": (["MonteCarlo"], "--sampling is for the Monte Carlo predictor; {} chooses its own points."),
    "probabilities": (
        ["InverseForm"],
        "--probability is for inverse FORM. Add --predictor inverse-form, or leave it out.",
    ),
    "timeout": (
        ["Likelihood", "Qualitative"],
        "--timeout is for the built-in isolators. Give {} a `timeout` attribute.",
    ),
}


def named(argument: str, text: str, **flags: Any) -> Any:
    """What the text stands for as this argument of `run`. Each of the `flags` that was given sets a field of it."""
    from decomp.monitoring.run_settings import chosen

    found = chosen(argument, text)
    for field, value in _given(**flags).items():
        kinds, refusal = _FLAGS[field]
        if not any(type(found) is getattr(decomp, kind) for kind in kinds):
            raise DecompError(refusal.format(text))
        found = replace(found, **{field: value})
    return found


def load_of(text: str | None, system: str) -> LoadModel | None:
    from decomp.monitoring.run_settings import chosen
    from decomp.systems.system import find

    return None if text is None else chosen("load", text, find(system).loads)


def lasting_of(seconds: float | None, confidence: float | None, name: str | None) -> decomp.Lasting | None:
    given = _given(confidence=confidence, input=name)
    if seconds is None and given:
        raise DecompError("--confidence and --lasting-input belong to --lasting SECONDS, which was not given.")
    return None if seconds is None else decomp.Lasting(seconds, **given)


def display_of(average: float | None, warn_at: float | None, system: str) -> decomp.Display | None:
    from decomp.systems.system import find

    given = _given(average=average, warn_at=None if warn_at is None else 60 * warn_at)
    return replace(find(system).display or decomp.Display(), **given) if given else None


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
