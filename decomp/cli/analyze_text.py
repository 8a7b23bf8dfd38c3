"""An analysis for a person to read."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console

from decomp.cli.explanation_text import disturbance_table
from decomp.cli.terminal import console, table
from decomp.errors import listing
from decomp.model.checks import natural_order
from decomp.workflows.analyze import Analysis

_MOST_ROWS = 20
_MOST_NAMES = 12


def show_analysis(analysis: Analysis, asked: Mapping[str, Any]) -> None:
    """`asked` holds what flags asked for, as in the JSON."""
    out, structure, (under, just, over) = console(), analysis.structure, analysis.parts
    sizes = {"equations": structure.equations, "unknowns": structure.unknowns, "faults": structure.faults}
    out.print(structure.name)
    out.print(", ".join(f"{kind}: {len(names)}" for kind, names in sizes.items()))
    counts = {
        "redundancy": analysis.redundancy,
        "MSO sets": analysis.mso_count,
        "minimal test equation supports": analysis.support_count,
    }
    out.print(", ".join(f"{what}: {'too many' if n is None else f'{n:,}'}" for what, n in counts.items()), end="\n\n")
    parts = table("Dulmage-Mendelsohn parts", "part", "equations", "unknowns", "which")
    for name, blocks in (("underdetermined", [under]), ("just determined", just), ("overdetermined", [over])):
        variables = [variable for block in blocks for variable in block.variables]
        equations = sum(len(block.equations) for block in blocks)
        parts.add_row(name, str(equations), str(len(variables)), listing(sorted(variables, key=natural_order), 6))
    out.print(parts)
    if analysis.disturbances:
        out.print(disturbance_table(analysis.disturbances))
    if structure.faults:
        _show_isolability(out, "By structure", *analysis.isolability)
        if signed := analysis.signed_isolability:
            _show_isolability(out, "With the minimal residuals' signs and orderings", *signed)
    _show_asked(out, asked)


def _show_isolability(out: Console, title: str, unseen: Sequence[str], pairs: Iterable[Sequence[str]]) -> None:
    if unseen:
        out.print(f"{title}, undetectable: {_names(unseen)}.")
    if not (rows := _confusions(pair for pair in pairs if pair[0] not in unseen)):
        out.print(f"{title}, every {'other ' if unseen else ''}fault can be detected and isolated.\n")
        return
    confusions = table(f"{title}, not isolable", "when it is", "it could also be")
    for row in rows[:_MOST_ROWS]:
        confusions.add_row(*row)
    if len(rows) > _MOST_ROWS:
        confusions.add_row("...", f"{len(rows) - _MOST_ROWS} more rows; --json lists all")
    out.print(confusions)


def _confusions(pairs: Iterable[Sequence[str]]) -> list[tuple[str, str]]:
    """Faults that leave the same candidates share a row."""
    suspects: dict[str, set[str]] = {}
    for fault, rival in pairs:
        suspects.setdefault(fault, {fault}).add(rival)
    alike: dict[frozenset[str], list[str]] = {}
    for fault, names in suspects.items():
        alike.setdefault(frozenset(names), []).append(fault)
    rows = []
    for among, faults in alike.items():
        rivals = ["any of these" if len(faults) > 1 else "", _names(among.difference(faults))]
        rows.append((_names(faults), ", or ".join(filter(None, rivals))))
    return rows


def _show_asked(out: Console, asked: Mapping[str, Any]) -> None:
    for number, equations in enumerate(asked.get("mso_sets", ()), 1):
        print(f"MSO set {number}: {', '.join(equations)}")
    for support in asked.get("supports", ()):
        print(f"Support of {', '.join(support['faults'])}: {', '.join(support['equations'])}")
    if "tests" in asked:
        rows = [(str(len(t["equations"])), _names(t["faults"]), _names(t["equations"])) for t in asked["tests"]]
        _show_table(out, "Selected tests", ("size", "reacts to", "equations"), rows, "none, as no fault is detectable")
    if "losses" in asked:
        losses = [
            (sensor, _names(lost["undetectable"]), listing(f"{f} from {g}" for f, g in lost["not_isolable"]))
            for sensor, lost in asked["losses"].items()
            if any(lost.values())
        ]
        headers = ("without", "no longer detected", "no longer isolated")
        _show_table(out, "Loss of a sensor", headers, losses, "no detection or isolation rests on any one sensor")
    if "placements" in asked:
        sets = [(f"{p['cost']:g}", ", ".join(p["sensors"])) for p in asked["placements"] if p["sensors"]]
        _show_table(out, "Sensors to add", ("cost", "measure"), sets, "none would bring what is wanted any nearer")


def _show_table(out: Console, title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], empty: str) -> None:
    made = table(title, *headers)
    for row in rows:
        made.add_row(*row)
    out.print(made if rows else f"{title}: {empty}.\n")


def _names(names: Iterable[str]) -> str:
    return listing(sorted(names, key=natural_order), _MOST_NAMES)
