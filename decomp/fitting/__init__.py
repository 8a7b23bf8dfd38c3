"""Fitting a model to healthy logs: its parameters by least squares, then its noise levels and alarm thresholds."""
