"""The detectors that a run can use, and the protocol for writing another."""
