"""Declaring a system: its variables, equations, sensors, faults and events, as immutable values."""
