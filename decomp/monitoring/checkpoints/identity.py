"""Checks that a checkpoint comes from a monitor with the same model and settings."""

from collections.abc import Mapping
from typing import Any

from decomp.estimation.columns import log_columns
from decomp.estimation.detectors.multi_window import MultiWindow
from decomp.estimation.tracker import Tracker
from decomp.monitoring.checkpoints.model_record import difference, record_of
from decomp.plugins import name_of


class Identity:
    """The `document` has all that must match to resume a checkpoint, keyed by the words of the error message."""

    def __init__(self, tracker: Tracker, every: float) -> None:
        estimator, (filter, detector) = tracker.estimator, tracker.extensions
        self.tracker, self._model = tracker, estimator.model
        self.document: dict[str, Any] = {
            "system": self._model.name,
            "model": record_of(self._model),
            "list of columns": list(log_columns(self._model)),
            "number of particles": getattr(estimator.method, "count", 0),
            "filter": name_of(filter) + _settings(filter) * (filter is not estimator.method),
            "detector": name_of(detector) + _settings(detector),
            # Any but the default detector has made the rate a part of its state.
            "false-alarm rate": None if type(detector) is MultiWindow else tracker.detection.false_alarm_rate,
            "seed": estimator.seed,
            "time between predictions": float(every),
            "strategy": [[group.name, *group.sensors] for group in self._model.groups],
            "planned inputs": list(estimator.metered),
        }

    def stranger(self, stored: Mapping[str, Any]) -> str | None:
        """How the stored identity differs, if it does. Format 1 lists no columns, but its digest covers them."""
        built_in = {
            "filter": "Particles" if stored["number of particles"] else "Unscented",
            "detector": "MultiWindow",
            "false-alarm rate": None,
        }
        stored = {"list of columns": self.document["list of columns"], **built_in, **stored}
        for what, own in self.document.items():
            if what == "model":
                if how := difference(stored[what], self._model):
                    return f"another model of {self._model.name}, {how}"
            elif stored[what] != own:
                return f"a monitor with another {what}: {stored[what]}, not {own}"
        return None


def _settings(extension: object) -> str:
    """Those that are numbers or text, as they follow a name on the command line."""
    settings = getattr(extension, "__dict__", {}).items()
    plain = [f"{k}={v if isinstance(v, str) else float(v)}" for k, v in settings if isinstance(v, int | float | str)]
    return f":{','.join(plain)}" if plain else ""
