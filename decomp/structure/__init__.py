"""Splitting a system: causal assignment and minimal submodels, derived from the equations."""
