"""The arguments that commands share, and how their text is read."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import decomp
from decomp.errors import DecompError

if TYPE_CHECKING:
    from decomp.engines.engine import Engine


FAULT_FOUND = 1


SystemName = Annotated[
    str,
    Argument(metavar="SYSTEM", help="A built-in name, such as cell, pack or rover-eps, a .toml file or file.py:name."),
]
LogFile = Annotated[
    Path,
    Argument(metavar="LOG", help="A table of time, inputs and sensors, as text, xlsx, Parquet or a logger's own file."),
]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter or an option.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="VARIABLE=HEADER",
        help="Read a variable from this column. -HEADER flips its sign, +HEADER keeps it; #4 is the fourth; "
        "HEADER@mA states its unit.",
    ),
]
LogFormatName = Annotated[
    str | None, Option("--format", metavar="NAME", help="Read the logs in a format of your own, as file.py:name.")
]
Where = Annotated[
    list[str] | None,
    Option("--where", metavar="COLUMN=VALUE", help="Pick one battery, channel or test from a file that holds several."),
]
Futures = Annotated[
    list[str] | None,
    Option(
        "--future",
        metavar="FILE",
        help="The planned load, for all logs or for each. In {}.plan.csv, {} is a log's path less its suffix.",
    ),
]
Strict = Annotated[
    bool, Option("--strict", help="Exit with 1 unless the status is healthy and there was no episode of a fault.")
]
FailOnFault = Annotated[bool, Option("--fail-on-fault", help="Exit with 1 if a fault is found.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
UseRay = Annotated[bool, Option("--ray", help="Run the submodels in Ray actors on this machine.")]
Cluster = Annotated[
    str | None,
    Option("--cluster", metavar="ADDRESS", help="Run the submodels on the Ray cluster whose head is at HOST:PORT."),
]
Workers = Annotated[int | None, Option(metavar="N", help="How many Ray actors; by default one for each core.")]
StrategyName = Annotated[
    str | None,
    Option(
        "--strategy",
        metavar="NAME",
        help="How sensors are shared out among filters: minimal (the default), global, both, parts:K, groups:a+b,c+d, "
        "mso, local, or file.py:name.",
    ),
]
LocalPrediction = Annotated[
    bool, Option("--local-prediction", help="Predict each local event apart, assuming the declared shares of the load.")
]


def engine_of(ray: bool, workers: int | None, cluster: str | None = None) -> AbstractContextManager[Engine | None]:
    if ray and cluster is not None:
        raise DecompError("--ray starts Ray on this machine, and --cluster joins one that is running. Leave one out.")
    if ray or cluster is not None:
        return decomp.RayActors(workers, cluster)
    if workers is not None:
        raise DecompError("--workers counts Ray actors. Add --ray or --cluster, or leave it out.")
    return nullcontext()


def pairs(items: list[str] | None, flag: str, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (piece.strip() for piece in item.partition("="))
        if not (name and equals and value):
            raise DecompError(f"{flag} {item}: write it as {form}.")
        if found.setdefault(name, value) != value:
            raise DecompError(f"{flag} gives {name} twice, as {found[name]} and as {value}. Keep one.")
    return found


def settings_of(items: list[str] | None) -> dict[str, str]:
    return pairs(items, "--set", "NAME=VALUE")


def columns_of(items: list[str] | None) -> dict[str, str]:
    return pairs(items, "--column", "VARIABLE=HEADER")


def where_of(items: list[str] | None) -> dict[str, str]:
    return pairs(items, "--where", "COLUMN=VALUE")


def fault_of(text: str) -> tuple[str, float, float]:
    name, _, rest = text.partition("=")
    size, _, onset = rest.partition("@")
    try:
        fault = name.strip(), float(size), float(onset)
    except ValueError:
        fault = name, math.nan, math.nan
    if math.isnan(fault[1]) or not math.isfinite(fault[2]):
        raise DecompError(f"--fault {text}: write it as NAME=VALUE@TIME, with two numbers, as in R_p=20@780.")
    return fault


def with_plans(logs: list[Path], futures: list[str]) -> tuple[list[Path], list[Path]]:
    """A pattern stands for each log's plan. Plans that a wildcard has put among the logs are left out of them."""
    if len(futures) != 1 or "{}" not in futures[0]:
        return logs, list(map(Path, futures))
    plans = {log: Path(futures[0].replace("{}", str(log.parent / log.stem))) for log in logs}
    others_plans = {plan for log, plan in plans.items() if plan != log}
    logs = [log for log in logs if log not in others_plans]
    return logs, [plans[log] for log in logs]
