"""Converts a checkpoint of format 1. Only the diagnoser's state and the tracker's snapshots have changed since."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.diagnosis.case import Candidate
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.estimator import Estimator
from decomp.estimation.history import Snapshot
from decomp.estimation.tracker import Tracker
from decomp.monitoring.checkpoints.beliefs import StoredEstimate, layout_of
from decomp.monitoring.checkpoints.codec import Encoded, decoded, encoded
from decomp.monitoring.checkpoints.former_cases import FormerDiagnosis
from decomp.monitoring.checkpoints.forms import FORMS
from decomp.monitoring.checkpoints.model_record import as_released
from submodels.detection import windows
from submodels.filters.bank import ParticleSet


def migrated(parts: Mapping[str, Encoded], tracker: Tracker) -> dict[str, Encoded]:
    """The `tracker` has the filters that the beliefs belong to, and is left as it is."""
    tree, data = copy.deepcopy(parts["monitor"].tree), parts["monitor"].data
    pipeline = tree["kept"]["pipeline"]["kept"]
    tracking = pipeline["tracker"]["kept"]
    now, *snapshots = (
        _snapshot(decoded(Encoded(each, data), plain=("moment", "detectors")), tracker)
        for each in (tracking["now"], *tracking["snapshots"])
    )
    former = FormerDiagnosis(Encoded(pipeline["diagnoser"], data), tracker.estimator.model, now)
    now, *snapshots = (_under_faults(each, former, tracker) for each in (now, *snapshots))
    values = [now, snapshots, former.cases(), former.misfits]
    (tracking["now"], tracking["snapshots"], cases, misfits), data = encoded(values, after=data)
    pipeline["diagnoser"] = {"kept": {"book": {"kept": {"cases": cases}}, "misfits": misfits}}
    return {**parts, "monitor": Encoded(tree, data)}


def _snapshot(fields: dict[str, Any], tracker: Tracker) -> Snapshot:
    """Beliefs had no layout, and a detector kept no level under an alarm that stands."""
    filters, start = tracker.estimator.filters_for(fields["changes"]), windows.start(len(tracker.estimator.residuals))
    own = tracker.estimator
    former = Estimator(as_released(own.model), own.metered, own.engine, own.method, own.seed)
    layout = layout_of(former.filters_for(fields["changes"]))
    estimate = StoredEstimate(fields["estimate"], layout).for_filters(filters, fields["sample"])
    snapshot: Snapshot = FORMS["moment"].value(fields | {"detectors": start._replace(**fields["detectors"])})
    return snapshot._replace(estimate=estimate)


def _under_faults(snapshot: Snapshot, former: FormerDiagnosis, tracker: Tracker) -> Snapshot:
    """Convert to fault sizes that count from a tracked healthy value, leaving the expected readings as they were."""
    gradual = [case.candidates[0] for case in former.gradual]
    changes = (*(each.change for each in gradual), *map(former.with_reference, snapshot.changes))
    estimate = snapshot.estimate.for_filters(tracker.estimator.filters_for(changes), snapshot.sample)
    for candidate in gradual:
        estimate = _without(candidate, estimate)
    return snapshot._replace(estimate=estimate, changes=changes)


def _without(candidate: Candidate, estimate: SystemEstimate) -> SystemEstimate:
    """The tracked parameter had absorbed this fault. It is moved back by as much as the fault will move it."""
    scale, size, filters = candidate.fault.scale, candidate.change.size, estimate.filters
    factor, shift = (scale.nominal / size, 0.0) if scale.kind == "ratio" else (1.0, scale.nominal - size)
    beliefs = []
    for belief, members in zip(estimate.beliefs, filters.members, strict=True):
        held = np.array([filters.filters[index].variables for index in members], str) == candidate.fault.subject
        factors, shifts = np.where(held, factor, 1.0), np.where(held, shift, 0.0)
        covariance = belief.covariance * factors[:, :, None] * factors[:, None, :]
        belief = belief._replace(mean=belief.mean * factors + shifts, covariance=covariance)
        if isinstance(belief, ParticleSet):
            belief = belief._replace(particles=belief.particles * factors[:, :, None] + shifts[:, :, None])
        beliefs.append(belief)
    return SystemEstimate(filters, beliefs)
