from .diagnosis.isolators import Likelihood, Qualitative
from .engines.ray_actors import RayActors
from .errors import DecompError, LogError, ModelError
from .estimation.methods import Particles, Unscented
from .fitting.plan import FitPlan, Freedom, Stage
from .model.files.writer import save
from .model.groups import Group
from .model.model import Model
from .model.table import Table
from .model.variables import Disturbance, Input, Parameter, Planned, Prior, Sensor, State, der
from .monitoring.batch import run
from .monitoring.fleet import run_fleet
from .monitoring.monitor import Monitor
from .monitoring.ranking import Fleet, Vehicle
from .presentation.pictures.causal import draw_causal_graph
from .presentation.pictures.picture import Picture
from .presentation.pictures.signatures import draw_signatures
from .presentation.pictures.structural import draw_incidence, draw_isolability
from .presentation.report.outcomes import plot, save_report
from .prognosis.display import Display
from .prognosis.lasting import Lasting
from .prognosis.loads.inferred import Past, Window
from .prognosis.loads.route import Route
from .prognosis.loads.steady import Cases, Steady
from .prognosis.predictors.inverse_form import InverseForm
from .prognosis.predictors.monte_carlo import MonteCarlo
from .prognosis.predictors.sigma_points import SigmaPoints
from .records import Alarm, Episode, Estimate, Finding, Life, Notice, Prediction, Result, Update
from .simulation.simulate import simulate
from .structure.analysis.generator import random_structure
from .structure.analysis.structure import Structure
from .structure.causality import assign_causality
from .structure.submodel import Submodel, generate_submodel
from .systems.conventions import Conventions
from .systems.system import System, load
from .workflows.analyze import Analysis, analyze
from .workflows.compare.compare import Comparison, compare
from .workflows.evaluate.evaluate import Evaluation, evaluate
from .workflows.explain import Explanation, explain
from .workflows.fit import Fitted, fit
from .workflows.inspect import Inspection, inspect
from .workflows.life import run_life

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
