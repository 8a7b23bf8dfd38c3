"""Daigle and Sankararaman (2013), section 4.3, on simulated missions: theirs are not public.

One three-state cell is drained by a rover that drives to 50 waypoints, turning towards each and then going straight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import decomp
from decomp.model.model import replaced
from decomp.workflows.evaluate.metrics import coverage, relative_accuracy, relative_std
from rover_eps.cells.circuits import three_state_circuit
from rover_eps.cells.common import P, Uncertainty, V, i
from submodels.tiles import Array

MISSIONS, WAYPOINTS, SAMPLES = 10, 50, 3500
_METRES, _CONSTANT, _VARIABLE = 55.0, (0.5,), (0.3, 0.4, 0.5, 0.6, 0.7)
# The paper gives no loads. These make a moment's load vary as much as its spreads imply: by 8 % and by 17 %.
_WATTS, _WATTS_PER_SPEED, _TURNING, _TERRAIN = 11.0, 27.0, 1.25, 0.02
_TURN_SECONDS, _LOST_IN_A_TURN = (5, 21), 0.4
_SURVEY_MISSIONS = range(1000, 1020)


class Mission(NamedTuple):
    speeds: Array
    reached: Array
    power: Array  # for each second

    @property
    def plan(self) -> dict[str, Array]:
        return {"time": np.arange(len(self.power), dtype=float), "P": self.power}


def paper_cell() -> decomp.Model:
    """As in the paper: three states, known parameters and no process noise."""
    cell = three_state_circuit(Uncertainty(0.0, 0.0, 0.0, 0.0))
    cell = replaced(cell, states={name: replace(state, noise=0.0) for name, state in cell.states.items()})
    return decomp.Model(
        "three-state cell",
        parts=[cell],
        inputs={i: decomp.Input(unit="A", noise=0.05, typical=6.0)},
        sensors={V: decomp.Sensor(V, noise=0.005, unit="V")},
        planned={P: decomp.Planned(replaces=i, unit="W")},
    )


def mission(seed: int, choices: tuple[float, ...]) -> Mission:
    """The rover takes the speeds in a new random order each time round."""
    random = np.random.default_rng(seed)
    speeds = np.concatenate([random.permutation(choices) for _ in range(WAYPOINTS // len(choices))])
    legs = []
    for speed in speeds:
        turn = random.integers(*_TURN_SECONDS)
        seconds = np.arange(round(_METRES / speed + _LOST_IN_A_TURN * turn))
        legs.append((_WATTS + _WATTS_PER_SPEED * speed) * np.where(seconds < turn, _TURNING, 1.0))
    power = np.concatenate(legs)
    return Mission(speeds, np.cumsum([len(leg) for leg in legs]), power * random.normal(1, _TERRAIN, len(power)))


def route(driven: Mission, choices: tuple[float, ...], surveyed: bool = True) -> decomp.Route:
    """If `surveyed`, with the mean and spread of the power and the distance at each speed, from other missions."""
    table = {"speed": driven.speeds, "reached": driven.reached, "distance": np.full(WAYPOINTS, _METRES)}
    if surveyed:
        legs = [
            (speed, speed * len(power), power.mean())
            for other in (mission(seed, choices) for seed in _SURVEY_MISSIONS)
            for speed, power in zip(other.speeds, np.split(other.power, other.reached[:-1]), strict=True)
        ]
        speeds, *measured = np.transpose(legs)
        for name, values in zip(("distance", "load"), measured, strict=True):
            table[name] = np.array([values[speeds == speed].mean() for speed in driven.speeds])
            table[f"{name}_std"] = np.array([values[speeds == speed].std() for speed in driven.speeds])
    return decomp.Route(table)


_PREDICTORS = {
    "Monte Carlo": decomp.MonteCarlo(SAMPLES),
    "unscented": decomp.SigmaPoints(),
    "FORM": decomp.InverseForm(),
}
_ROWS = [
    (_CONSTANT, "known inputs", "unscented", "99.65 (0.64)"),
    (_CONSTANT, 500, "Monte Carlo", "98.47 (5.57)"),
    (_CONSTANT, 500, "unscented", "98.69 (5.24)"),
    (_CONSTANT, 500, "FORM", "98.46 (3.43)"),
    (_CONSTANT, "waypoints", "Monte Carlo", "98.29 (1.61)"),
    (_VARIABLE, "known inputs", "unscented", "99.50 (0.70)"),
    (_VARIABLE, 500, "Monte Carlo", "90.53 (13.74)"),
    (_VARIABLE, math.inf, "Monte Carlo", "96.62 (17.47)"),
    (_VARIABLE, "waypoints", "Monte Carlo", "98.85 (1.95)"),
    (_VARIABLE, "waypoints", "unscented", "98.82 (1.91)"),
    (_VARIABLE, "waypoints", "FORM", "97.77 (2.72)"),
    (_VARIABLE, "waypoints, loads learnt", "Monte Carlo", ""),
    (_VARIABLE, "the default", "Monte Carlo", ""),
]


def _future(driven: Mission, choices: tuple[float, ...], load: str | float) -> dict[str, object]:
    if not isinstance(load, str):
        return {"load": decomp.Window(load)}
    if load.startswith("waypoints"):
        return {"load": route(driven, choices, surveyed=load == "waypoints")}
    return {"future": driven.plan} if load == "known inputs" else {}


def main() -> None:
    cell = paper_cell()
    print(f"Prediction uncertainty: means over {MISSIONS} simulated missions, of all predictions up to the end")
    print(f"  {'speed':9}{'future load':25}{'predictor':13}{'RA (RSD), %':16}{'coverage':10}the paper's")
    for choices, load, predictor, theirs in _ROWS:
        scores = []
        for seed in range(MISSIONS):
            driven = mission(seed, choices)
            log = decomp.simulate(cell, driven.plan, seed=seed)
            result = decomp.run(cell, log, predictor=_PREDICTORS[predictor], **_future(driven, choices, load))
            made = [each for each in result.predictions if each.time < result.end]
            scores.append((relative_accuracy(made, result.end), relative_std(made), coverage(made, result.end)))
        accuracy, spread, covered = 100 * np.mean(scores, axis=0)
        label = load if isinstance(load, str) else "unlimited window" if load == math.inf else f"{load} s window"
        speed, ours = "constant" if choices == _CONSTANT else "variable", f"{accuracy:.2f} ({spread:.2f})"
        print(f"  {speed:9}{label:25}{predictor:13}{ours:16}{f'{covered:.0f} %':10}{theirs}", flush=True)
