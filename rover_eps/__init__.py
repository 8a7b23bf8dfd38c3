"""Electrical power systems, as declarations: a lithium-ion cell, and the battery pack of NASA's planetary rover.

Nothing here estimates or diagnoses; `decomp` derives all of that from the equations.
"""

from decomp import System
from rover_eps.cell import single_cell
from rover_eps.electrochemistry import electrochemistry_cell
from rover_eps.missions import pulsed_discharge, rover_mission
from rover_eps.pack import rover_eps

__all__ = ["electrochemistry_cell", "rover_eps", "single_cell"]

CELL = System(single_cell, mission=pulsed_discharge)
ROVER_EPS = System(rover_eps, mission=rover_mission, demo_faults=[("R_p", 20.0, 780.0)])
