"""What a user chooses about a run."""

from dataclasses import dataclass

from decomp.diagnosis.isolators import Isolator
from decomp.errors import DecompError
from decomp.estimation.methods import FilterMethod
from decomp.logs import Log
from decomp.prognosis.display import Display
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.loads.demand import LoadModel
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.prognosis.predictors.predictor import Predictor
from decomp.prognosis.prognoser import Brief
from decomp.structure.strategies.strategy import Strategy

FALSE_ALARM_RATE = 1e-7


@dataclass(frozen=True)
class Methods:
    """The fields are the arguments of `run`."""

    every: float = 100.0
    load: LoadModel | None = None
    until: float | None = None
    lasting: Lasting | None = None
    display: Display | None = None
    filter: FilterMethod | None = None
    isolator: Isolator | None = None
    predictor: Predictor | None = None
    local_prediction: bool = False
    false_alarm_rate: float = FALSE_ALARM_RATE
    seed: int = 0
    strategy: Strategy | str | None = None

    def __post_init__(self) -> None:
        if not self.every > 0:
            raise DecompError(f"The time between predictions must be above zero, not {self.every}.")
        if not 0 < self.false_alarm_rate < 1:
            raise DecompError(f"The false-alarm rate must lie between 0 and 1, not {self.false_alarm_rate}.")

    def brief(self, plan: Log | None) -> Brief:
        load, predictor = self.load or Past(), self.predictor or MonteCarlo()
        return Brief(plan, load, self.until, self.lasting, predictor, self.local_prediction, self.seed)
