"""How long is left: future loads, a prediction for each hypothesis, and their merger."""
