"""Finding a system by its name, and opening logs in its units and signs."""
