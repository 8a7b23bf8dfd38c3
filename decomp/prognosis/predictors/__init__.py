"""Predictors: at which values of the surrogate variables to simulate, and what the event times there say."""
