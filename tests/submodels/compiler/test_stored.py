import math

import pytest
import sympy

from submodels.compiler import stored as module
from submodels.compiler.passes import run_passes
from submodels.compiler.stored import stored
from submodels.symbolic.equations import Equations, Root, Statement
from submodels.symbolic.formula import Lookup, formula, slot

x, y = slot(0), slot(1)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DECOMP_CACHE", str(tmp_path))


def system(rate=x * y, residual=x**3 - y, guess=1.0, **fields):
    statements = (
        Statement(("v",), Root((formula(residual),), (formula(sympy.Float(guess)),)), ("x",)),
        Statement(("der(x)",), formula(rate), ("v", "k")),
    )
    return Equations(statements, ("x",), (), ("v",))._replace(**fields)


def refuse(*_):
    raise LookupError


def test_a_warm_start_builds_nothing_and_gets_the_same_kernel():
    stored(run_passes, system(), False)
    assert repr(stored(refuse, system(), False)) == repr(run_passes(system(), False))


def test_whatever_differs_is_another_entry(tmp_path):
    variants = [
        system(),
        *(system(rate=factor * x * y) for factor in (0.1, math.nextafter(0.1, 1), sympy.Rational(1, 3), 3)),
        *(system(rate=rate) for rate in (x / y, y / x, sympy.sin(x * y), sympy.cos(x * y))),
        *(system(rate=y * Lookup(x, sympy.Tuple(0, 1), sympy.Tuple(0, top))) for top in (1, 2)),
        system(residual=x**5 - y),
        system(guess=2.0),
        system(varying=("k",)),
        system(outputs=("x",)),
        system(held=frozenset({"v"})),
    ]
    built = run_passes(system(), False)
    for equations in variants:
        stored(lambda *_: built, equations, False)
    stored(lambda *_: built, system(), True)
    assert len(list(tmp_path.iterdir())) == len(variants) + 1


def test_another_compilers_entry_is_not_used(monkeypatch):
    stored(run_passes, system(), False)
    monkeypatch.setattr(module, "source_digest", lambda: "edited")
    with pytest.raises(LookupError):
        stored(refuse, system(), False)
