from .ageing import run_life
from .conventions import Conventions
from .diagnosis.isolators import Likelihood, Qualitative
from .engines.ray_actors import RayActors
from .errors import DecompError, LogError, ModelError
from .explanation import Explanation, explain
from .files.writer import save
from .fitted import Fitted, fit
from .fitting.plan import FitPlan, Freedom, Stage
from .inspection import Inspection, inspect
from .model.model import Model
from .model.table import Table
from .model.variables import Input, Parameter, Planned, Sensor, State, der
from .monitor import run
from .prognosis.predictors import MonteCarlo, SigmaPoints
from .records import Alarm, Estimate, Finding, Life, Notice, Prediction, Result
from .simulation import simulate
from .structure.causality import assign_causality
from .structure.submodel import Submodel, generate_submodel
from .systems import System, load

__all__ = [
    "Alarm",
    "Conventions",
    "DecompError",
    "Estimate",
    "Explanation",
    "Finding",
    "FitPlan",
    "Fitted",
    "Freedom",
    "Input",
    "Inspection",
    "Life",
    "Likelihood",
    "LogError",
    "Model",
    "ModelError",
    "MonteCarlo",
    "Notice",
    "Parameter",
    "Planned",
    "Prediction",
    "Qualitative",
    "RayActors",
    "Result",
    "Sensor",
    "SigmaPoints",
    "Stage",
    "State",
    "Submodel",
    "System",
    "Table",
    "assign_causality",
    "der",
    "explain",
    "fit",
    "generate_submodel",
    "inspect",
    "load",
    "run",
    "run_life",
    "save",
    "simulate",
]
