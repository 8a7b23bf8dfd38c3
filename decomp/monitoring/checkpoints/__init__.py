"""A live monitor's state on disk: a checkpoint, and a journal of what has come in since."""
