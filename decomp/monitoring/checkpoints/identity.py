"""What a checkpoint belongs to."""

from collections.abc import Mapping
from typing import Any

from decomp.estimation.columns import log_columns
from decomp.estimation.tracker import Tracker
from decomp.monitoring.checkpoints.model_record import difference, record_of


class Identity:
    """The `document` has all that must be the same for a state to make sense, under the words that a refusal uses."""

    def __init__(self, tracker: Tracker, every: float) -> None:
        self.tracker, self._model = tracker, tracker.model
        self.document: dict[str, Any] = {
            "system": tracker.model.name,
            "model": record_of(tracker.model),
            "list of columns": list(log_columns(tracker.model)),
            "number of particles": getattr(tracker.method, "count", 0),
            "seed": tracker.seed,
            "time between predictions": float(every),
            "strategy": [[group.name, *group.sensors] for group in tracker.model.groups],
            "planned inputs": list(tracker.metered),
        }

    def stranger(self, stored: Mapping[str, Any]) -> str | None:
        """Whose checkpoint this is, if it is another's. Format 1 has no columns, but its digest covers them."""
        stored = {"list of columns": self.document["list of columns"], **stored}
        for what, own in self.document.items():
            if what == "model":
                if how := difference(stored[what], self._model):
                    return f"another model of {self._model.name}, {how}"
            elif stored[what] != own:
                return f"a monitor with another {what}: {stored[what]}, not {own}"
        return None
