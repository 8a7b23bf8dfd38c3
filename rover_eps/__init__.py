"""Electrical power systems, as declarations: cells and packs, a multirotor's battery, and a planetary rover.

Nothing here estimates or diagnoses; `decomp` derives all of that from the equations.
"""

from decomp import Display, System
from rover_eps.cell import pack, single_cell
from rover_eps.cells.electrochemistry import electrochemistry_cell
from rover_eps.conventions import BatteryConventions
from rover_eps.fitting import fit_plan
from rover_eps.flight.aircraft import multirotor
from rover_eps.flight.conventions import FlightConventions
from rover_eps.flight.fitting import flight_fit_plan
from rover_eps.flight.loads import hover, survey_flight
from rover_eps.missions import driving_mission, pulsed_discharge, rover_mission
from rover_eps.power_system import rover_eps
from rover_eps.released import without_grade, without_leak
from rover_eps.rover import rover

__all__ = ["electrochemistry_cell", "hover", "multirotor", "pack", "rover", "rover_eps", "single_cell"]

BATTERY = BatteryConventions()
CELL = System(single_cell, mission=pulsed_discharge, conventions=BATTERY, fitting=fit_plan, released=without_leak)
PACK = System(pack, mission=pulsed_discharge, conventions=BATTERY, fitting=fit_plan)
MULTIROTOR = System(
    multirotor,
    mission=survey_flight,
    conventions=FlightConventions(),
    fitting=flight_fit_plan,
    loads={"hover": hover},
    released=without_grade,
    display=Display(average=8.0, warn_at=120.0),
)
ROVER = System(
    rover, mission=driving_mission, demo_faults=[("b_FL", 1.5e-3, 600.0)], conventions=BATTERY, fitting=fit_plan
)
ROVER_EPS = System(
    rover_eps, mission=rover_mission, demo_faults=[("R_p", 20.0, 780.0)], conventions=BATTERY, fitting=fit_plan
)
