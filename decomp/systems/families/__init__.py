"""Made-up systems of any size, for experiments. They are declarations, and register as a third party's would."""
