"""Remaining useful life: future loads, a prediction for each fault hypothesis, and their mixture."""
