"""Run-time state as JSON and raw arrays. Decoding can build nothing but the plain values that are listed here.

A class that carries state names those attributes in `KEPT`. They are restored into a new object, which was built from
the same model. Their names, and the fields of the types below, are the format. An attribute or a field with a default
may be added freely; any other change needs a migration.
"""

import dataclasses
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from decomp.diagnosis.case import Candidate, Case
from decomp.estimation.conditioning import Memory
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.tracker import Moment, Tracker
from decomp.model.faults import Change, Fault
from decomp.monitoring.checkpoints.beliefs import StoredEstimate, layout_of
from decomp.records import Finding
from submodels.detection.score_test import Sums
from submodels.detection.stuck_at import Stillness
from submodels.detection.windows import DetectorState, Deviation
from submodels.filters.bank import Belief, Cloud, Samples, Track
from submodels.identification.glr import Fit
from submodels.identification.scale import Scale

_VALUES: dict[str, Any] = {
    "belief": Belief, "candidate": Candidate, "case": Case, "change": Change, "cloud": Cloud,
    "detectors": DetectorState, "deviation": Deviation, "fault": Fault, "finding": Finding, "fit": Fit,
    "memory": Memory, "moment": Moment, "samples": Samples, "scale": Scale, "sums": Sums, "stillness": Stillness,
    "track": Track,
}  # fmt: skip
_NAMES = {kind: name for name, kind in _VALUES.items()}
_ARRAYS = {"f": "<f8", "i": "<i8", "u": "<u8"}


class Encoded(NamedTuple):
    """In the `tree`, a dict has one key, which says what it stands for. An array is a place in the `data`."""

    tree: Any
    data: bytes


def encoded(value: Any, after: bytes = b"") -> Encoded:
    """Its arrays come `after` these data."""
    data = bytearray(after)

    def tree(value: Any) -> Any:
        if value is None or isinstance(value, bool | int | float | str | np.generic):
            return value.item() if isinstance(value, np.generic) else value
        if isinstance(value, np.ndarray):
            start = len(data)
            data.extend(np.asarray(value, _ARRAYS[value.dtype.kind]).tobytes())
            return {"array": [value.dtype.kind, value.shape, start]}
        if isinstance(value, SystemEstimate):
            return {"estimate": {"layout": layout_of(value.filters), "beliefs": tree(list(value.beliefs))}}
        if hasattr(value, "KEPT"):
            return {"kept": {name.lstrip("_"): tree(getattr(value, name)) for name in value.KEPT}}
        if type(value) in _NAMES:
            names = getattr(value, "_fields", None) or [field.name for field in dataclasses.fields(value)]
            return {_NAMES[type(value)]: {name: tree(getattr(value, name)) for name in names}}
        if isinstance(value, dict):
            return {
                "counts" if isinstance(value, Counter) else "dict": [list(map(tree, item)) for item in value.items()]
            }
        assert type(value) in (list, tuple, set), f"{type(value)} has no stored form"
        return list(map(tree, value)) if isinstance(value, list) else {type(value).__name__: list(map(tree, value))}

    return Encoded(tree(value), bytes(data))


def decoded(state: Encoded, tracker: Tracker | None = None, plain: Collection[str] = ()) -> Any:
    """The `tracker` has the filters that beliefs belong to. The `plain` kinds are left as dicts, for a migration."""

    def value(tree: Any) -> Any:
        if not isinstance(tree, dict):
            return list(map(value, tree)) if isinstance(tree, list) else tree
        ((kind, content),) = tree.items()
        if kind == "array":
            letter, shape, start = content
            return np.frombuffer(state.data, _ARRAYS[letter], int(np.prod(shape)), start).reshape(shape).copy()
        if kind in ("tuple", "set"):
            return (tuple if kind == "tuple" else set)(value(content))
        if kind in ("dict", "counts"):
            return (dict if kind == "dict" else Counter)(dict(value(content)))
        if kind == "estimate":
            return StoredEstimate(value(content["beliefs"]), content["layout"])
        fields = {name: value(each) for name, each in content.items()}
        if kind in plain:
            return fields
        if kind == "moment" and tracker:
            fields["estimate"] = fields["estimate"].for_filters(
                tracker.filters_for(fields["changes"]), fields["sample"]
            )
        return _VALUES[kind](**fields)

    return value(state.tree)


def restore(owner: Any, state: Encoded, tracker: Tracker | None = None) -> None:
    """An attribute that the state lacks, having been stored before there was one, keeps the value that it has."""
    stored = state.tree["kept"]
    for name in owner.KEPT:
        if name.lstrip("_") not in stored:
            continue
        part = state._replace(tree=stored[name.lstrip("_")])
        if isinstance(part.tree, dict) and "kept" in part.tree:
            restore(getattr(owner, name), part, tracker)
        else:
            setattr(owner, name, decoded(part, tracker))
