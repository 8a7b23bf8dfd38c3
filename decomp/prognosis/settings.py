"""A prediction's settings, and the present state that it starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from decomp.diagnosis.conclusions import Hypothesis
from decomp.estimation.common_error import CommonError
from decomp.logs import Log
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.loads.demand import LoadModel
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.prognosis.predictors.predictor import Predictor
from decomp.prognosis.unseen import NOTHING_UNSEEN, UnseenFault

LEAST_HORIZON, HORIZON_IN_LOGS = 1e7, 100.0


@dataclass(frozen=True)
class PredictionSettings:
    """What is to be predicted, and how. The fields are the arguments of `run`."""

    plan: Log | None = None
    load: LoadModel = field(default_factory=Past)
    until: float | None = None
    lasting: Lasting | None = None
    predictor: Predictor = field(default_factory=MonteCarlo)
    local: bool = False
    seed: int = 0
    horizon: float | None = None
    distribution: bool = False

    def horizon_after(self, seconds: float) -> float:
        """How far ahead to look, after a log of this length."""
        return self.horizon or max(LEAST_HORIZON, HORIZON_IN_LOGS * seconds)


class Present(NamedTuple):
    """What a prediction starts from."""

    time: float
    elapsed: float  # since the log began
    usual_step: float
    hypotheses: Sequence[Hypothesis]
    common_error: CommonError
    unseen: Sequence[UnseenFault] = NOTHING_UNSEEN
