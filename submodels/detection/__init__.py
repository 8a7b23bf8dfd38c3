"""Tests on one residual's normalised innovations and readings."""
