"""The likelihood of a fault hypothesis, and the fit of the fault's magnitude and onset."""
