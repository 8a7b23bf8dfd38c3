"""From a system, however it is given, to its analysis."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp.analysis.file import read_structure
from decomp.analysis.result import LIMIT, Analysis
from decomp.analysis.structure import Structure, structure_of
from decomp.errors import DecompError, listing
from decomp.files.reader import is_model_file
from decomp.model.model import Model
from decomp.systems import System, find


def analyze(
    system: Model | Structure | str | os.PathLike[str], *, settings: Mapping[str, Any] | None = None, limit: int = LIMIT
) -> Analysis:
    """Which faults can be detected and isolated, by which tests, and with which sensors.

    `system` is a model, a structure, anything that `load` takes, or a structure file. Unlike `load`, this accepts
    faults that no sensor can see. MSO sets and test supports are counted up to `limit`.

    >>> analyze("pack", settings={"series": 3}).mso_count
    6
    """
    if not isinstance(system, Model | Structure | str | os.PathLike):
        raise DecompError(f"Give a Model, a Structure, a system's name or a path, not {system!r:.60}.")
    if isinstance(system, str | os.PathLike) and is_model_file(os.fspath(system)):
        system = read_structure(Path(system)) or system
    if isinstance(system, Structure):
        if settings:
            raise DecompError(f"A structure has no options or parameters. Leave out {listing(settings)}.")
        return Analysis(system, None, limit)
    given = system
    found = System(lambda: given) if isinstance(given, Model) else find(given)
    model = found.model(settings or {})
    return Analysis(structure_of(model), model, limit)
