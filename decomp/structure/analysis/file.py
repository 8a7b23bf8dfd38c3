"""The file form of a structure: TOML with a `[structure]` table, which a model file never has."""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from decomp.errors import DecompError, ModelError
from decomp.model.files.document import keyed, read_document, typed, within
from decomp.structure.analysis.structure import Structure

FORMAT = 1


def read_structure(path: Path) -> Structure | None:
    """None if the file has no `[structure]`."""
    with within(path):
        document = read_document(path)
        if "structure" not in document:
            return None
        if (number := typed(document.get("format", 1), "format", int)) != FORMAT:
            remedy = "Upgrade decomp." if number > FORMAT else f"Write format = {FORMAT}."
            raise ModelError(f"this file is in format {number}, and this decomp reads format {FORMAT}. {remedy}")
        keyed(document, "a structure file", ("format", "name", "structure", "faults", "sensors"))
        equations, faults, sensors = (
            typed(document.get(key, {}), f"[{key}]", dict) for key in ("structure", "faults", "sensors")
        )
        if not equations:
            raise ModelError('there are no equations. List each one\'s unknowns under [structure], as e_1 = ["x"].')
        return Structure(equations, faults, sensors, typed(document.get("name", path.stem), "name", str))


def write_structure(structure: Structure, path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise DecompError(f"{path} would not be read as a structure. End its name in .toml.")
    tables = {"structure": structure.equations, "faults": structure.faults, "sensors": structure.sensors}
    head = f"format = {FORMAT}\nname = {_quoted(structure.name)}\n"
    try:
        path.write_text("\n".join([head, *(_table(*item) for item in tables.items())]), encoding="utf-8")
    except OSError as error:
        raise DecompError(f"{path} cannot be written ({error.strerror}). Check the path.") from None


def _table(title: str, entries: Mapping[str, Collection[str]]) -> str:
    keys = {name: name if re.fullmatch("[A-Za-z0-9_-]+", name) else _quoted(name) for name in entries}
    return f"[{title}]\n" + "".join(f"{keys[k]} = [{', '.join(map(_quoted, v))}]\n" for k, v in entries.items())


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")  # the one that only TOML escapes
