"""Converts the diagnoser's state in a checkpoint of format 1 to the current cases."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.diagnosis.case import Candidate, Case
from decomp.estimation.history import Snapshot
from decomp.model.faults import Change, Fault, declared_faults
from decomp.model.model import Model
from decomp.monitoring.checkpoints.codec import Encoded, decoded
from decomp.records import Finding
from decomp.structure.residuals import identifying_residual, residuals_of
from submodels.detection.windows import Deviation
from submodels.identification.glr import Fit
from submodels.identification.scale import Scale

Fields = dict[str, Any]

_CLEARED_WITHIN = 5.0  # standard deviations of nominal: format 1 did not store that a fault had ended
_BEFORE_THE_LOG = -1  # a case since this sample cannot be replayed, and so is never revised


class FormerDiagnosis:
    """A diagnoser's state in format 1, as of the snapshot `now`.

    That has `adopted` cases, one `open` case, `unexplained` residuals, and `misfits`. A `gradual` fault has no case
    there: it is a tracked parameter that has drifted outside its prior.
    """

    def __init__(self, state: Encoded, model: Model, now: Snapshot) -> None:
        self._stored: Fields = decoded(state, plain=("kept", "case", "candidate", "fault", "fit", "spell"))
        self._model, self._now, self._faults = model, now, declared_faults(model)
        self.misfits: set[int] = set(self._stored["misfits"]["residuals"])
        self.gradual = list(map(self._gradual, self._stored["misfits"]["strayed"].values()))

    def cases(self) -> list[Case]:
        cases = list(self.gradual)
        for fields in self._stored["adopted"]:
            cases.append(self._case(fields, cases, settled=True))
        opened = [self._case(fields, cases, settled=False) for fields in filter(None, [self._stored["open"]])]
        given_up = sorted(self._stored["unexplained"] | self.misfits)
        return [*cases, *(self._given_up(each) for each in given_up if self._now.detection.signs[each]), *opened]

    def with_reference(self, change: Change) -> Change:
        unfitted = Candidate(fault=self._from_its_healthy_value(change.fault), fit=Fit.impossible(), onset=change.onset)
        return change._replace(reference=unfitted.change.reference)

    def _from_its_healthy_value(self, name: str) -> Fault:
        """A fault replaced its parameter, so a tracked one was left at its estimate from before the onset."""
        fault = self._faults[name]
        if fault.kind.sets_parameter and fault.scale.kind != "reciprocal":
            for _, belief in self._now.estimate.blocks([fault.subject]):
                if fault.scale.kind == "difference" or belief.mean[0] * fault.scale.nominal > 0:
                    return fault._replace(scale=fault.scale._replace(nominal=float(belief.mean[0])))
        return fault

    def _case(self, fields: Fields, before: Sequence[Case], settled: bool) -> Case:
        """An open case is reviewed at once, since its leader would be in the model by now."""
        candidates = [self._candidate(each, [case.candidates[0] for case in before]) for each in fields["candidates"]]
        return Case(
            **{
                name: fields[name]
                for name in ("deviations", "detected", "since", "latest_onset", "isolated", "overdue")
            },
            next_review=self._now.sample if candidates and not settled else fields["next_review"],
            candidates=candidates,
            settled=settled,
        )

    def _candidate(self, fields: Fields, leaders: Sequence[Candidate]) -> Candidate:
        former, fit = fields["fault"], fields["fit"]
        scale = former["scale"]
        fault, magnitude = self._from_its_healthy_value(former["name"]), fit["departure"]
        earlier = [each for each in leaders if each.fault.name == fault.name]
        if fault.kind.sticks:
            cleared = magnitude == scale.nominal
        else:
            cleared = fields["again"] and abs(magnitude) <= _CLEARED_WITHIN * math.hypot(
                fit["std"], former.get("leeway", 0.0)
            )
            if cleared and not fault.kind.drifts:
                magnitude = 0.0
            elif fault.scale.nominal != scale.nominal:
                magnitude = _magnitude(fault.scale, float(scale.size(magnitude)))
        return Candidate(
            fault=fault,
            fit=Fit(
                magnitude=magnitude,
                std=fit["std"],
                onset=fit["onset"],
                log_likelihood_ratio=fit["gain"],
                effect=np.zeros(0),
                complete=not fit["refuted"],
            ),
            onset=fields["onset"],
            probability=fields["probability"],
            earlier=len(earlier),
            previous=earlier[-1].fit.magnitude if earlier and not fault.kind.sticks else 0.0,
            cleared=cleared,
        )

    def _gradual(self, found: Finding) -> Case:
        fault, residuals = self._faults[found.name], list(residuals_of(self._model))
        magnitude = _magnitude(fault.scale, found.estimate)
        std = found.std / fault.scale.slope(magnitude)
        fit = Fit(magnitude=magnitude, std=std, onset=0, log_likelihood_ratio=0.0, effect=np.zeros(0))
        residual = residuals.index(identifying_residual(self._model, fault.name))
        return Case(
            deviations=[Deviation(sample=0, residual=residual, sign=1 if magnitude > 0 else -1, onset=0)],
            detected=found.detected,
            since=_BEFORE_THE_LOG,
            next_review=None,
            latest_onset=0,
            candidates=[Candidate(fault=fault, fit=fit, onset=found.onset, probability=found.probability)],
            isolated=found.isolated,
            settled=True,
        )

    def _given_up(self, residual: int) -> Case:
        """A case for an unexplained alarm that is still active. Format 1 kept none once it had been announced."""
        last, sign = self._now.sample - 1, int(self._now.detection.signs[residual])
        return Case(
            deviations=[Deviation(sample=last, residual=residual, sign=sign, onset=last)],
            detected=self._now.time,
            since=last,
            next_review=None,
            latest_onset=last,
            overdue=True,
            settled=True,
        )


def _magnitude(scale: Scale, size: float) -> float:
    if scale.kind == "difference":
        return size - scale.nominal
    ratio = size / scale.nominal  # a tracked estimate may have passed through zero
    return math.copysign(1, scale.nominal) * math.log(max(ratio, 1e-6))
