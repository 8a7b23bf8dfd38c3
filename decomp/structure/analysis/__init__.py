"""What a system's structure allows: which faults can be seen and told apart, by which tests, with which sensors."""
