"""What a flight log says of its battery."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rover_eps.conventions import BatteryConventions
from rover_eps.conventions.options import highest_cell_voltage, inferred

if TYPE_CHECKING:
    from decomp.logs import Survey

_USUAL_SERIES = (1, 2, 3, 4, 6, 8, 12, 14, 18, 24)
_FULLEST_LIPO = 4.25  # volts, with room for the sensor's error


class FlightConventions(BatteryConventions):
    def options(self, surveys: Sequence[Survey], options: Mapping[str, Any], free: set[str]) -> dict[str, Any]:
        found, notices = inferred(surveys, options, free, _USUAL_SERIES), surveys[0].notices
        series = found.get("series", options["series"])
        if "chemistry" in free and series > 0:
            volts = max(highest_cell_voltage(survey, series) for survey in surveys)
            found["chemistry"] = "lihv" if volts > _FULLEST_LIPO else "lipo"
            notices.append(
                f"The cells reach {volts:.3g} V and were taken as {found['chemistry']}; "
                "if that is wrong, give --set chemistry=lipo, lihv or li-ion."
            )
        if not (options["rated_capacity"] or "rated_capacity" in found) and not options["fitted"]:
            notices.append("The capacity is learnt from the log; if you know it, give --set rated_capacity=AH.")
        return found
