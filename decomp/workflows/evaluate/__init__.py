"""Scoring runs against what truly happened."""
