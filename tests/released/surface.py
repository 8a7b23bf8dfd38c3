"""What programs can be written against: names, arguments, flags and JSON fields.

`surface.txt` is this file's output under the released code: `python tests/released/surface.py > surface.txt`.
"""

import contextlib
import inspect
import io
import json
import os
import sys
import tempfile
from pathlib import Path

import typer

import decomp
import rover_eps
from decomp.cli import main
from decomp.cli.commands import app

TANK = str(Path(__file__).with_name("tank.toml").resolve())
COMMANDS = [
    f"simulate {TANK} -o healthy.csv",
    f"simulate {TANK} --fault k=0.04@200 -o log.csv",
    f"run {TANK} log.csv",
    f"run {TANK} healthy.csv log.csv",
    f"watch {TANK} --state state",
    f"fleet {TANK} healthy.csv log.csv",
    f"inspect {TANK} log.csv",
    f"fit {TANK} healthy.csv -o fitted.toml",
    f"evaluate {TANK} log.csv --fault k=0.04@200",
    f"explain {TANK}",
    f"analyze {TANK}",
    f"compare {TANK} --strategy minimal --runs 1 --healthy 1",
]


def arguments(owner, function):
    """An argument that may be given by position has its place, and one that may be left out is optional."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name.startswith("_") or each.name == "self":
            continue
        yield f"{owner}({each.name})"
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{owner}({each.name}) at {place}"
        if each.default is not each.empty:
            yield f"{owner}({each.name}) is optional"
        if isinstance(each.default, bool | int | float | str):
            yield f"{owner}({each.name}) defaults to {each.default!r}"


def python_names():
    for package in (decomp, rover_eps):
        for name in package.__all__:
            value, owner = getattr(package, name), f"{package.__name__}.{name}"
            yield owner
            if not (inspect.isclass(value) and issubclass(value, Exception)):
                yield from arguments(owner, value)
            for base in value.__mro__ if inspect.isclass(value) else ():
                own = [*vars(base), *vars(base).get("__annotations__", ())] if base.__module__ != "builtins" else []
                for member in (each for each in own if not each.startswith("_")):
                    yield f"{owner}.{member}"
                    if inspect.isfunction(method := getattr(value, member, None)) or inspect.ismethod(method):
                        yield from arguments(f"{owner}.{member}", method)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        places = [each for each in command.params if not each.opts[0].startswith("-")]
        yield from (f"decomp {name} argument {place}: {each.name}" for place, each in enumerate(places))
        for each in (each for each in command.params if each not in places):
            for flag in (*each.opts, *each.secondary_opts):
                yield f"decomp {name} {flag}"
                yield from [f"decomp {name} {flag} is optional"] * (not each.required)
                yield from [f"decomp {name} {flag} may be repeated"] * each.multiple


def fields(value, path):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from fields(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from fields(each, f"{path}[]")


def json_fields():
    """It runs the commands in the current folder."""
    before = sys.argv, sys.stdin
    try:
        for line in COMMANDS:
            sys.argv, name = ["decomp", *line.split(), "--json"], line.split()[0]
            with contextlib.ExitStack() as stack:
                sys.stdin = stack.enter_context(Path("log.csv").open()) if name == "watch" else before[1]
                printed = stack.enter_context(contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")))
                stack.enter_context(contextlib.suppress(SystemExit))
                main()
            printed.seek(0)
            for text in printed if name == "watch" else [printed.read()]:
                yield from fields(json.loads(text), f"{name} --json: ")
    finally:
        sys.argv, sys.stdin = before


def surface():
    return {*python_names(), *flags(), *json_fields()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print("\n".join(sorted(surface())))
