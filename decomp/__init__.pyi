from .ageing import run_life
from .analysis.generator import random_structure
from .analysis.result import Analysis
from .analysis.structure import Structure
from .analyzing import analyze
from .comparison.compare import Comparison, compare
from .conventions import Conventions
from .diagnosis.isolators import Likelihood, Qualitative
from .engines.ray_actors import RayActors
from .errors import DecompError, LogError, ModelError
from .estimation.methods import Particles, Unscented
from .evaluation.evaluate import Evaluation, evaluate
from .explanation import Explanation, explain
from .files.writer import save
from .fitted import Fitted, fit
from .fitting.plan import FitPlan, Freedom, Stage
from .inspection import Inspection, inspect
from .model.groups import Group
from .model.model import Model
from .model.table import Table
from .model.variables import Disturbance, Input, Parameter, Planned, Prior, Sensor, State, der
from .monitoring.batch import run
from .monitoring.fleet import run_fleet
from .monitoring.monitor import Monitor
from .monitoring.ranking import Fleet, Vehicle
from .pictures.causal import draw_causal_graph
from .pictures.picture import Picture
from .pictures.signatures import draw_signatures
from .pictures.structural import draw_incidence, draw_isolability
from .prognosis.display import Display
from .prognosis.lasting import Lasting
from .prognosis.loads.inferred import Past, Window
from .prognosis.loads.route import Route
from .prognosis.loads.steady import Cases, Steady
from .prognosis.predictors.inverse_form import InverseForm
from .prognosis.predictors.monte_carlo import MonteCarlo
from .prognosis.predictors.sigma_points import SigmaPoints
from .records import Alarm, Episode, Estimate, Finding, Life, Notice, Prediction, Result, Update
from .report.outcomes import plot, save_report
from .simulation import simulate
from .structure.causality import assign_causality
from .structure.submodel import Submodel, generate_submodel
from .systems import System, load

__all__ = [
    "Alarm",
    "Analysis",
    "Cases",
    "Comparison",
    "Conventions",
    "DecompError",
    "Display",
    "Disturbance",
    "Episode",
    "Estimate",
    "Evaluation",
    "Explanation",
    "Finding",
    "FitPlan",
    "Fitted",
    "Fleet",
    "Freedom",
    "Group",
    "Input",
    "Inspection",
    "InverseForm",
    "Lasting",
    "Life",
    "Likelihood",
    "LogError",
    "Model",
    "ModelError",
    "Monitor",
    "MonteCarlo",
    "Notice",
    "Parameter",
    "Particles",
    "Past",
    "Picture",
    "Planned",
    "Prediction",
    "Prior",
    "Qualitative",
    "RayActors",
    "Result",
    "Route",
    "Sensor",
    "SigmaPoints",
    "Stage",
    "State",
    "Steady",
    "Structure",
    "Submodel",
    "System",
    "Table",
    "Unscented",
    "Update",
    "Vehicle",
    "Window",
    "analyze",
    "assign_causality",
    "compare",
    "der",
    "draw_causal_graph",
    "draw_incidence",
    "draw_isolability",
    "draw_signatures",
    "evaluate",
    "explain",
    "fit",
    "generate_submodel",
    "inspect",
    "load",
    "plot",
    "random_structure",
    "run",
    "run_fleet",
    "run_life",
    "save",
    "save_report",
    "simulate",
]
