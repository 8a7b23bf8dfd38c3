"""A submodel's formulas, and its equations in the order of computation."""
