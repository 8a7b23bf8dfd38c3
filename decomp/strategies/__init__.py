"""Strategies: the ways in which a system's sensors are shared out among filters. One a file."""

from decomp.strategies.choice import Strategy, decomposed

__all__ = ["Strategy", "decomposed"]
