"""The `Eq` that these declarations are written with."""

from functools import partial

import sympy

# SymPy's own first tries to prove each equation true or false, which would take half the time of declaring a pack.
Eq = partial(sympy.Eq, evaluate=False)
