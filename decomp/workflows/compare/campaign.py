"""Which runs make up a campaign, and their simulation."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from decomp.errors import DecompError, ModelError, suggestion
from decomp.logs import Log
from decomp.model.faults import Change, Fault, declared_faults
from decomp.model.model import Model
from decomp.simulation.plans import read_plan
from decomp.simulation.simulate import simulated, true_states
from decomp.systems.families.missions import random_steps
from decomp.systems.system import System
from decomp.workflows.compare.injection import ROWS, Columns, Injection, drawn_fault, drawn_parameters, stream
from submodels.tiles import Array


class Order(NamedTuple):
    """What a worker needs to simulate a run. It is a healthy one if there is no `fault`."""

    fault: str | None
    plan: Log
    seed: int


class SimulatedRun(NamedTuple):
    """`states` are the true ones, and are known only for a healthy run."""

    fault: Change | None
    log: Columns
    states: Mapping[str, Array]


def chosen_faults(model: Model, names: Collection[str]) -> list[Fault]:
    """Those named, or else all. A component's own name for a fault stands for that of each copy."""
    declared = declared_faults(model).values()
    known = dict.fromkeys([*(_kind(model, fault) for fault in declared), *(fault.name for fault in declared)])
    for name in names:
        if name not in known:
            raise DecompError(f"{model.name} has no fault {name}. {suggestion(name, known)}")
    if not declared:
        raise ModelError(
            f"{model.name} has no faults to compare strategies on. Declare some, of parameters, inputs or sensors."
        )
    return [fault for fault in declared if not names or fault.name in names or _kind(model, fault) in names]


def taking_turns(model: Model, faults: Collection[Fault], runs: int, seed: int) -> list[str]:
    """Kinds of fault take turns, and so do the copies of each: else a pack's many sensors would drown out the rest."""
    random, kinds = np.random.default_rng(seed), dict[str, list[str]]()
    for fault in sorted(faults, key=lambda _: random.random()):
        kinds.setdefault(_kind(model, fault), []).append(fault.name)
    copies = [cycle(names) for names in kinds.values()]
    return [next(names) for names in islice(cycle(copies), runs)]


def orders(system: System, model: Model, faults: list[str | None], seed: int) -> Iterator[Order]:
    """Each run has the start of a mission of its own, or else random steps about the typical inputs."""
    repeats = Counter[str | None]()
    for fault in faults:
        random = stream(fault, seed, repeats[fault])
        repeats[fault] += 1
        mission = system.mission(model, random) if system.mission else None
        whole = read_plan(model, random_steps(model, random, ROWS) if mission is None else mission, complete=True)
        plan = Log(whole.time[:ROWS], {name: column[:ROWS] for name, column in whole.columns.items()}, (), whole.source)
        yield Order(fault, plan, int(random.integers(2**63)))


def scenario(model: Model, order: Order) -> SimulatedRun:
    random = np.random.default_rng(order.seed)
    parameters = drawn_parameters(model, random)

    def log(injection: Injection | None, noise: bool = False) -> Columns:
        changes, episodes = ([injection.change], np.random.default_rng(injection.seed)) if injection else ([], random)
        return simulated(model, order.plan, changes, parameters, random if noise else episodes, noise)

    if order.fault is None:
        return SimulatedRun(None, log(None, noise=True), true_states(model, order.plan, parameters))
    try:
        injection = drawn_fault(model, order.fault, parameters, order.plan.time, log, random)
    except ModelError as error:
        remedy = "Or give the parameter bounds, or name the other faults with --fault."
        raise ModelError(f"{order.fault} cannot be simulated at a size that shows. {error} {remedy}") from None
    return SimulatedRun(injection.change, log(injection, noise=True), {})


def _kind(model: Model, fault: Fault) -> str:
    return model.family_of(fault.subject) + fault.name.removeprefix(fault.subject)
