"""Converts a checkpoint of format 1. Only the diagnoser's state and the tracker's moments have changed since."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.diagnosis.case import Candidate
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.tracker import Moment, Tracker
from decomp.monitoring.checkpoints.beliefs import StoredEstimate
from decomp.monitoring.checkpoints.codec import Encoded, decoded, encoded
from decomp.monitoring.checkpoints.former_cases import FormerDiagnosis
from submodels.detection import windows as detector
from submodels.filters.bank import Cloud


def migrated(parts: Mapping[str, Encoded], tracker: Tracker) -> dict[str, Encoded]:
    """The `tracker` has the filters that the beliefs belong to, and is left as it is."""
    tree, data = copy.deepcopy(parts["monitor"].tree), parts["monitor"].data
    pipeline = tree["kept"]["pipeline"]["kept"]
    tracking = pipeline["tracker"]["kept"]
    now, *snapshots = (
        _moment(decoded(Encoded(each, data), plain=("moment", "detectors")), tracker)
        for each in (tracking["now"], *tracking["snapshots"])
    )
    former = FormerDiagnosis(Encoded(pipeline["diagnoser"], data), tracker.model, now)
    now, *snapshots = (_under_faults(each, former, tracker) for each in (now, *snapshots))
    values = [now, snapshots, former.cases(), former.misfits]
    (tracking["now"], tracking["snapshots"], cases, misfits), data = encoded(values, after=data)
    pipeline["diagnoser"] = {"kept": {"book": {"kept": {"cases": cases}}, "misfits": misfits}}
    return {**parts, "monitor": Encoded(tree, data)}


def _moment(fields: dict[str, Any], tracker: Tracker) -> Moment:
    """Beliefs had no layout, and a detector kept no level under an alarm that stands."""
    estimate = StoredEstimate(fields["estimate"]).for_filters(tracker.filters_for(fields["changes"]), fields["sample"])
    detectors = detector.start(len(tracker.residuals))._replace(**fields["detectors"])
    return Moment(**fields)._replace(estimate=estimate, detectors=detectors)


def _under_faults(moment: Moment, former: FormerDiagnosis, tracker: Tracker) -> Moment:
    """With filters that expect what they did, now that a fault's size is counted from a tracked healthy value."""
    gradual = [case.candidates[0] for case in former.gradual]
    changes = (*(each.change for each in gradual), *map(former.with_reference, moment.changes))
    estimate = moment.estimate.for_filters(tracker.filters_for(changes), moment.sample)
    for candidate in gradual:
        estimate = _without(candidate, estimate)
    return moment._replace(estimate=estimate, changes=changes)


def _without(candidate: Candidate, estimate: SystemEstimate) -> SystemEstimate:
    """The tracked parameter had taken in this fault. It is moved back by as much as the fault will move it."""
    scale, size, filters = candidate.fault.scale, candidate.change.size, estimate.filters
    factor, shift = (scale.nominal / size, 0.0) if scale.kind == "ratio" else (1.0, scale.nominal - size)
    beliefs = []
    for belief, members in zip(estimate.beliefs, filters.members, strict=True):
        held = np.array([filters.filters[index].variables for index in members], str) == candidate.fault.subject
        factors, shifts = np.where(held, factor, 1.0), np.where(held, shift, 0.0)
        covariance = belief.covariance * factors[:, :, None] * factors[:, None, :]
        belief = belief._replace(mean=belief.mean * factors + shifts, covariance=covariance)
        if isinstance(belief, Cloud):
            belief = belief._replace(particles=belief.particles * factors[:, :, None] + shifts[:, :, None])
        beliefs.append(belief)
    return SystemEstimate(filters, beliefs)
