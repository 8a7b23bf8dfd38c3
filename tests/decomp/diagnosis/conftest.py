"""Cases and candidates that are made directly, with no log."""

import numpy as np
import pytest

from decomp.diagnosis.case import Candidate, Case
from decomp.model.faults import declared_faults
from decomp.workflows.contracts.rig import reservoir
from submodels.detection.windows import Deviation
from submodels.identification.glr import Fit


@pytest.fixture
def candidate():
    def make(name="level_bias", ratio=50.0, magnitude=2.0, onset=100, std=0.1, fit=None, **fields):
        found = Fit(magnitude, std, onset, ratio, np.zeros(0), **(fit or {}))
        return Candidate(declared_faults(reservoir())[name], found, float(onset), **fields)

    return make


@pytest.fixture
def case():
    def make(*weighed, alarms=((0, 1),), at=110, settled=True):
        """Each of the `weighed` is a candidate and its probability; each alarm a residual and a sign."""
        made = Case([Deviation(at, *alarm, at - 5) for alarm in alarms], float(at), at - 40, None, at, settled=settled)
        made.weigh([each for each, _ in weighed], [share for _, share in weighed], at + 3.0)
        return made

    return make
