"""The flags that choose a run's methods, and the objects that they stand for."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

import decomp
from decomp.errors import DecompError

if TYPE_CHECKING:
    from decomp.prognosis.predictors import Predictor


class PredictorName(StrEnum):
    monte_carlo = "monte-carlo"
    sigma_points = "sigma-points"


PredictorChoice = Annotated[PredictorName, Option(help="How uncertainty is carried to the event.")]
SampleCount = Annotated[int | None, Option(metavar="N", help="Monte Carlo samples; 64 by default.")]


def predictor_of(name: PredictorName, samples: int | None) -> Predictor:
    if name is PredictorName.monte_carlo:
        return decomp.MonteCarlo() if samples is None else decomp.MonteCarlo(samples)
    if samples is not None:
        raise DecompError(f"--samples is for the Monte Carlo predictor; {name} chooses its own points.")
    return decomp.SigmaPoints()
