"""Display in a notebook, which is the one call that goes up the layers.

A notebook asks a value to display itself, but drawing it needs the top layer. So that layer is looked up by name, when
a notebook asks and never before.
"""

from importlib import import_module


class Displayed:
    """A value for which `decomp.presentation.notebook` has a display."""

    def _repr_html_(self) -> str:
        return str(import_module("decomp.presentation.notebook").html(self))
