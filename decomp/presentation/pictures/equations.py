"""Writes submodels' equations to files."""

import os
from collections.abc import Sequence

from decomp.errors import printable
from decomp.presentation.pictures.formats import write_by_suffix
from decomp.structure.submodel import Submodel


def save_equations(submodels: Sequence[tuple[str, Submodel]], path: str | os.PathLike[str]) -> None:
    """Each under its heading, as .txt or as .tex to be `\\input`."""
    write_by_suffix(
        path,
        {
            ".txt": lambda: "\n\n".join(f"# {printable(heading)}\n{each}" for heading, each in submodels),
            ".tex": lambda: "\n\n".join(
                f"% {printable(heading)}\n\\[\n{each.latex()}\n\\]" for heading, each in submodels
            ),
        },
    )
