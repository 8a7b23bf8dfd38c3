"""The flags that choose a run's methods, and the objects that they stand for."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import decomp
from decomp.errors import DecompError, suggestion

if TYPE_CHECKING:
    from decomp.estimation.methods import FilterMethod
    from decomp.prognosis.loads.demand import LoadModel
    from decomp.prognosis.predictors.predictor import Predictor


class FilterName(StrEnum):
    unscented = "unscented"
    particle = "particle"


class PredictorName(StrEnum):
    monte_carlo = "monte-carlo"
    sigma_points = "sigma-points"
    inverse_form = "inverse-form"


class SamplingName(StrEnum):
    sobol = "sobol"
    latin = "latin"
    random = "random"


FilterChoice = Annotated[FilterName, Option(help="How the states are estimated.")]
ParticleCount = Annotated[int | None, Option(metavar="N", help="Particles in each filter; 1,000 by default.")]
PredictorChoice = Annotated[PredictorName, Option(help="How uncertainty is carried to the event.")]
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
        "equivalent:MEAN,MEAN,..., cases:BEST,AVERAGE,WORST, route:FILE, or a system's own, such as hover. "
        "Add input=NAME to say which input it is.",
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


def filter_of(name: FilterName, particles: int | None) -> FilterMethod:
    if name is FilterName.particle:
        return decomp.Particles(**_given(count=particles))
    if particles is not None:
        raise DecompError("--particles is for the particle filter. Add --filter particle, or leave it out.")
    return decomp.Unscented()


def predictor_of(
    name: PredictorName,
    samples: int | None,
    sampling: SamplingName | None = None,
    probabilities: list[float] | None = None,
) -> Predictor:
    given = _given(samples=samples, sampling=sampling and sampling.value)
    if given and name is not PredictorName.monte_carlo:
        raise DecompError(f"--{next(iter(given))} is for the Monte Carlo predictor; {name} chooses its own points.")
    if name is PredictorName.inverse_form:
        return decomp.InverseForm(tuple(probabilities or ()))
    if probabilities:
        raise DecompError("--probability is for inverse FORM. Add --predictor inverse-form, or leave it out.")
    return decomp.MonteCarlo(**given) if name is PredictorName.monte_carlo else decomp.SigmaPoints()


def load_of(text: str | None, system: str) -> LoadModel | None:
    """From `NAME:VALUE,KEY=VALUE`: the values are the arguments of the load model of that name."""
    from decomp.systems.system import find

    if text is None:
        return None
    makers: dict[str, Callable[..., LoadModel]] = {
        "past": decomp.Past,
        "window": decomp.Window,
        "steady": decomp.Steady,
        "equivalent": decomp.Steady.equivalent,
        "cases": decomp.Cases,
        "route": decomp.Route,
        **find(system).loads,
    }
    name, _, rest = text.partition(":")
    if name not in makers:
        raise DecompError(f"--load {text}: there is no load model {name!r}. {suggestion(name, makers)}")
    items = [rest] if Path(rest).is_file() else [item.strip() for item in rest.split(",") if item.strip()]
    named = dict(item.split("=", 1) for item in items if "=" in item and not Path(item).is_file())
    plain = [item if name == "route" else _value(item) for item in items if item.partition("=")[0] not in named]
    signature = inspect.signature(makers[name])
    try:
        arguments = signature.bind(*plain, **{key.strip(): _value(value.strip()) for key, value in named.items()})
        return makers[name](*arguments.args, **arguments.kwargs)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "nothing"
        raise DecompError(f"--load {text}: {error}. {name} takes {takes}.") from None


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


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
