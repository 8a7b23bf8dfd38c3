"""What a checkpoint belongs to."""

import hashlib
import json
import tomllib
from functools import lru_cache
from typing import Any

from decomp.estimation.tracker import Tracker
from decomp.files.writer import text_of
from decomp.model.model import Model


def identity(tracker: Tracker, every: float) -> dict[str, Any]:
    """All that must be the same for its state to make sense, under the words that a refusal uses."""
    return {
        "system": tracker.model.name,
        "model": _fingerprint(tracker.model),
        "number of particles": getattr(tracker.method, "count", 0),
        "seed": tracker.seed,
        "time between predictions": float(every),
        "strategy": [[group.name, *group.sensors] for group in tracker.model.groups],
        "planned inputs": list(tracker.metered),
    }


@lru_cache(maxsize=16)
def _fingerprint(model: Model) -> str:
    """Of what its model file would say, however that is laid out."""
    return hashlib.sha256(json.dumps(tomllib.loads(text_of(model)), sort_keys=True).encode()).hexdigest()[:16]
