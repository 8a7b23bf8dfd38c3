"""Skipping early steps, against closed forms and against running every step."""

import numpy as np
import pytest
from sympy import symbols

from decomp.engines.worker import local_loader
from decomp.prognosis.future import Turns, steps_from
from submodels.compiler.build import build_kernel
from submodels.simulation import pacing
from submodels.simulation.crossings import Legs, Roles, Schedule, first_crossings
from submodels.symbolic.equations import Equations, assign, derivative_name
from submodels.symbolic.formula import Expression

x, u = symbols("x u")


@pytest.fixture
def lengths(monkeypatch):
    """For each run: its samples, and its steps up to the first crossing."""
    runs = []

    def counted(loader, kernel, constants, starts, schedule, *rest):
        found = first_crossings(loader, kernel, constants, starts, schedule, *rest)
        runs.append((len(starts), int(np.searchsorted(schedule.times, found.times.min()))))
        return found

    monkeypatch.setattr(pacing, "first_crossings", counted)
    return runs


def crossings(rate, margin, levels, load=np.zeros_like, turns=(), slight=False, skipping=True):
    """From x = 1, under `load(time) + level`. The last level is the scout's."""
    statements = assign(derivative_name("x"), Expression.of(rate)), assign("margin", Expression.of(margin))
    kernel, _ = build_kernel(Equations(statements, ("x",), ("u",), ("margin",)), observing_steps=True)
    times, optional = steps_from(0.0, 1.0, [Turns(np.array(turns, float), slight)], settling=False, horizon=1e7)
    schedule, levels = Schedule(times, load(times)[:, None], np.ones((len(times), 1))), np.array(levels)[:, None]
    arguments = np.ones_like(levels), schedule, optional & skipping, Legs.steady(levels), None, Roles()
    return pacing.paced_crossings(local_loader(), kernel, np.zeros(0), *arguments).times[:, 0]


def test_a_distant_event_takes_half_the_steps_and_is_as_right(lengths):
    levels = np.array([2e-3, 3e-3, 4e-3, 3e-3])
    assert crossings(-u * x**2, x - 0.1, levels) == pytest.approx(9 / levels[:-1], rel=3e-4)
    crossings(-u * x**2, x - 0.1, levels, skipping=False)
    scout, paced, _, whole = (steps for _, steps in lengths)
    assert paced < whole / 2 and scout < whole / 5


def test_samples_that_cross_long_before_the_scout_take_every_step(lengths):
    levels = [1e-1, 1e-5, 1e-2, 1e-5]
    found = crossings(-u * x**2, x - 0.1, levels)
    assert [samples for samples, _ in lengths] == [1, 3, 2]
    np.testing.assert_array_equal(found[[0, 2]], crossings(-u * x**2, x - 0.1, levels, skipping=False)[[0, 2]])


def test_a_short_peak_is_not_averaged_away():
    def peak(times):
        return np.where((times >= 3000) & (times < 3003), 1.0, 0.0)

    assert crossings(-1e-4 + 0 * u, x - u, [0.0, 0.0], peak, turns=[3000, 3003]) == pytest.approx([3000], abs=1)


def test_slight_peaks_that_bring_the_event_far_forward_are_found():
    def rippling(times):
        return np.where(times % 100 < 2, 0.8, 0.0) * (times < 20_000)

    turns = np.sort(np.concatenate([np.arange(0, 20_000, 100), np.arange(2, 20_000, 100)]))
    found = crossings(-1e-4 + 0 * u, x - u, [0.0, 0.0], rippling, turns, slight=True)
    assert found == pytest.approx([2000], abs=2)


def test_merged_steps_draw_the_same_load():
    def falling(times):
        return 1e-3 / (1 + times / 100)

    paced, whole = (crossings(-u, x, [1e-4, 1e-4], falling, skipping=skipping) for skipping in (True, False))
    assert paced == pytest.approx(whole, rel=1e-12)


def test_a_scout_that_never_crosses_skips_nothing():
    assert crossings(-u, x, [1e-3, 0.0, 0.0]).tolist() == pytest.approx([1000, np.inf])
