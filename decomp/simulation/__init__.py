"""Running a model forward: simulated logs, and the operating points at which signatures are derived."""
