"""What only a field knows about its logs. A `System` may bring its own subclass."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.model.model import Model

if TYPE_CHECKING:
    from decomp.logs import Heading, OpenLog, Survey


class Conventions:
    """Hooks, asked in this order before monitoring starts. Each adds what it assumes to `survey.notices`."""

    names: Sequence[str] = ()
    """Common headers, which help to find the header line among title lines."""
    dispensable: Sequence[str] = ()
    """Variables that must never stop a run: of several columns the first is taken, and bad cells are gaps."""

    def options(self, surveys: Sequence["Survey"], options: Mapping[str, Any], free: set[str]) -> dict[str, Any]:
        """Values for those of the system's `options` that are `free`, as the user did not set them."""
        return {}

    def columns(self, model: Model, survey: "Survey") -> Mapping[str, Sequence["Heading"]]:
        """The columns that may hold each variable, if none has its name or alias. Several are an ambiguity."""
        return {}

    def unit(self, variable: str, values: np.ndarray) -> str | None:
        """The unit that a column's first values seem to be in, where the log states none."""
        return None

    def flips(self, model: Model, log: "OpenLog") -> Sequence[str]:
        """The variables whose sign is the reverse of the system's. Read only a bounded part of the log."""
        return ()
