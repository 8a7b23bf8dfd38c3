"""How long is left: future loads, a prediction for each hypothesis, and their merger."""

from submodels.predictors import MonteCarlo, SigmaPoints

__all__ = ["MonteCarlo", "SigmaPoints"]
