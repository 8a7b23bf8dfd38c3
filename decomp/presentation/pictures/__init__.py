"""Causal graphs, matrices and equations, for the eye and for other tools."""
