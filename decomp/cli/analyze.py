"""The `analyze` command."""

from itertools import islice, permutations
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import decomp
from decomp.cli.exports import IncidenceFile, IsolabilityFile, export_analysis
from decomp.cli.options import AsJson, Settings, settings_of
from decomp.cli.printing import notify, print_json
from decomp.errors import DecompError


def analyze(
    system: Annotated[
        str, Argument(metavar="SYSTEM", help="A built-in name, a .toml model or structure file, or file.py:name.")
    ],
    listed: Annotated[bool, Option("--list", help="List the MSO sets and minimal test equation supports.")] = False,
    limit: Annotated[int, Option(min=1, metavar="N", help="Stop the search for each of those at so many.")] = 10_000,
    tests: Annotated[bool, Option("--tests", help="Select a few tests that keep all isolability.")] = False,
    losses: Annotated[bool, Option("--losses", help="Show what is lost without each sensor.")] = False,
    place: Annotated[int | None, Option(min=1, metavar="N", help="Find the N cheapest sets of sensors to add.")] = None,
    candidates: Annotated[
        list[str] | None,
        Option("--candidate", metavar="VARIABLE[=COST]", help="A new sensor may measure this. By default, anything."),
    ] = None,
    isolate: Annotated[
        list[str] | None,
        Option(metavar="FAULT,FAULT...", help="New sensors must tell these apart. By default, all that they can."),
    ] = None,
    save_structure: Annotated[Path | None, Option(metavar="FILE.toml", help="Write the structure alone.")] = None,
    incidence: IncidenceFile = None,
    isolability: IsolabilityFile = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Show which faults can be detected and told apart, by which tests, and with which sensors."""
    from decomp.cli.analyze_text import show_analysis

    if save_structure and save_structure.resolve() == Path(system).resolve():
        raise DecompError(f"{save_structure} holds the system and would be lost. Write to another file.")
    analysis = decomp.analyze(system, settings=settings_of(settings), limit=limit)
    export_analysis(analysis, incidence, isolability)
    asked: dict[str, Any] = {}
    if place or candidates or isolate:
        placements = analysis.place_sensors(_costs_of(candidates), _pairs_of(isolate))
        asked["placements"] = [placement._asdict() for placement in islice(placements, place or 1)]
    if listed:
        asked["mso_sets"] = [sorted(equations) for equations in analysis.mso_sets(capped=True)]
        asked["supports"] = [support.to_dict() for support in analysis.supports(capped=True)]
    if tests:
        asked["tests"] = [test.to_dict() for test in analysis.select_tests()]
    if losses:
        asked["losses"] = {sensor: lost.to_dict() for sensor, lost in analysis.sensor_losses().items()}
    if save_structure:
        analysis.save_structure(save_structure)
    if as_json:
        print_json(analysis.to_dict() | asked)
    else:
        show_analysis(analysis, asked)
    for warning in analysis.warnings:
        notify(warning)


def _costs_of(items: list[str] | None) -> dict[str, float] | None:
    costs: dict[str, float] = {}
    for item in items or ():
        name, equals, text = (piece.strip() for piece in item.partition("="))
        if name in costs:
            raise DecompError(f"--candidate gives {name} twice. Keep one.")
        try:
            costs[name] = float(text) if equals else 1.0
        except ValueError:
            raise DecompError(f"--candidate {item}: write it as VARIABLE or VARIABLE=COST, with a number.") from None
    return costs or None


def _pairs_of(items: list[str] | None) -> list[tuple[str, str]] | None:
    pairs: list[tuple[str, str]] = []
    for item in items or ():
        faults = dict.fromkeys(name.strip() for name in item.split(",") if name.strip())
        if len(faults) < 2:
            raise DecompError(f"--isolate {item}: give two or more different faults, with commas between them.")
        pairs += permutations(faults, 2)
    return pairs or None
