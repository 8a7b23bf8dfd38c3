"""Strategies: the ways in which a system's sensors are shared out among filters. One a file."""
