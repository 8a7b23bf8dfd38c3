"""Splitting a system: causal assignment, minimal submodels and fault signatures, all derived from the equations."""
