"""State estimation and detection: a filter for each submodel, run block by block, with enough history to rewind."""
