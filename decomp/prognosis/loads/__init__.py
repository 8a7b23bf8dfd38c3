"""Load models: what the inputs will be where no plan says, as functions of a few surrogate variables."""
