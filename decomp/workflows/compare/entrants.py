"""What a comparison compares: each strategy with each filter, detector and isolator."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from decomp.errors import DecompError
from decomp.monitoring.run_settings import RunSettings, chosen
from decomp.plugins import name_of
from decomp.systems.decomposition import named_strategy

USUAL_STRATEGIES = ("minimal", "global", "mso")
Choices = Sequence[Any] | Mapping[str, Any]


def entrants_of(seed: int, **choices: Choices) -> dict[str, RunSettings]:
    """`choices` are by the arguments of `run`. An entrant is named after those in which it differs from others."""
    varied = {argument: _by_name(argument, given) for argument, given in choices.items() if given}
    if "strategy" not in varied:
        others = len(varied.keys() - {"isolator"}) or len(varied.get("isolator", ())) > 1
        varied = {"strategy": _by_name("strategy", USUAL_STRATEGIES[: 1 if others else None]), **varied}
    telling = [argument for argument, named in varied.items() if len(named) > 1] or ["strategy"]
    entrants = {}
    for names in (dict(zip(varied, each, strict=True)) for each in product(*varied.values())):
        parts = {argument: varied[argument][name] for argument, name in names.items()}
        entrants[" + ".join(names[argument] for argument in telling)] = RunSettings(seed=seed, **parts)
    return entrants


def _by_name(argument: str, choices: Choices) -> dict[str, Any]:
    """Text that names nothing is bad input, and not a refusal."""
    plural = "strategies" if argument == "strategy" else f"{argument}s"
    if not isinstance(choices, list | tuple | Mapping):
        example = ', such as ["minimal", "global"],' * (argument == "strategy")
        raise DecompError(f"Give the {plural} as a list{example} or as a dict by name.")
    named = dict(choices) if isinstance(choices, Mapping) else {}
    for choice in () if named else choices:
        name = choice if isinstance(choice, str) else getattr(choice, "__name__", name_of(choice))
        if named.setdefault(name, choice) != choice:
            raise DecompError(f"Two {plural} are called {name}. Give them as a dict, by names of your own.")
    if argument == "strategy":
        return {str(name): named_strategy(each) if isinstance(each, str) else each for name, each in named.items()}
    return {str(name): chosen(argument, each) for name, each in named.items()}
