"""The flags that all monitoring commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

import decomp
from decomp.cli import choices
from decomp.cli.options import IsolatorName, LocalPrediction, Seed, StrategyName, SystemName


def _methods(
    system: SystemName,
    every: Annotated[float, Option(metavar="SECONDS", help="Time between predictions.")] = 100.0,
    strategy: StrategyName = None,
    isolator: Annotated[
        IsolatorName, Option(help="Weigh candidates by the data, or by signatures alone.")
    ] = IsolatorName.likelihood,
    timeout: Annotated[float, Option(metavar="SECONDS", help="How long after an alarm isolation may take.")] = 120.0,
    false_alarm_rate: Annotated[float, Option(metavar="P", help="For one healthy row, over all sensors.")] = 1e-7,
    filter: choices.FilterChoice = choices.FilterName.unscented,
    particles: choices.ParticleCount = None,
    predictor: choices.PredictorChoice = choices.PredictorName.monte_carlo,
    samples: choices.SampleCount = None,
    sampling: choices.Sampling = None,
    probabilities: choices.Probabilities = None,
    load: choices.Load = None,
    until: choices.Until = None,
    lasting: choices.LastingSeconds = None,
    confidence: choices.Confidence = None,
    lasting_input: choices.LastingInput = None,
    average: choices.Average = None,
    warn_at: choices.WarnAt = None,
    local_prediction: LocalPrediction = False,
    seed: Seed = 0,
) -> dict[str, Any]:
    """As the arguments of `decomp.run`."""
    return {
        "every": every,
        "strategy": strategy,
        "isolator": (decomp.Qualitative if isolator is IsolatorName.qualitative else decomp.Likelihood)(timeout),
        "false_alarm_rate": false_alarm_rate,
        "filter": choices.filter_of(filter, particles),
        "predictor": choices.predictor_of(predictor, samples, sampling, probabilities),
        "load": choices.load_of(load, system),
        "until": until,
        "lasting": choices.lasting_of(lasting, confidence, lasting_input),
        "display": choices.display_of(average, warn_at, system),
        "local_prediction": local_prediction,
        "seed": seed,
    }


def with_methods(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command those flags. What they stand for arrives in its `**methods`."""
    *own, _ = inspect.signature(command, eval_str=True).parameters.values()
    _, *shared = inspect.signature(_methods).parameters.values()

    @wraps(command)
    def flagged(**flags: Any) -> None:
        methods = _methods(flags["system"], **{each.name: flags.pop(each.name) for each in shared})
        command(**flags, **methods)

    flagged.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in (*own, *shared)}
    return flagged
