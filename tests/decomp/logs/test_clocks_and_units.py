"""Units, time zones, and plans on the log's clock. The logs are simulated."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import sympy

import decomp
from decomp import Input, LogError, Model, Sensor, der
from decomp.logs import read_log
from decomp.logs.units import conversion

h, q_in, q_out = sympy.symbols("h q_in q_out")
TANK = Model(
    states={h: 0.0},
    inputs={q_in: Input(unit="m3/s"), q_out: Input(unit="m3/s")},
    equations={"balance": sympy.Eq(der(h), q_in - q_out)},
    sensors={"level": Sensor(h, noise=0.01)},
    events={"full": h > 10},
)
START = datetime(2024, 3, 5, 14)
DATES = [START + timedelta(seconds=each) for each in range(601)]
CLOCKS = {
    "seconds": list(range(601)),
    "dates": list(map(str, DATES)),
    "day first": [f"{each:%d/%m/%Y %H:%M:%S}" for each in DATES],
    "zoned": [f"{each.isoformat()}-05:00" for each in DATES],
    "unix": [each.replace(tzinfo=UTC).timestamp() for each in DATES],
}


@pytest.mark.parametrize(
    ("stated", "wanted", "factor"),
    [
        *[("MW", "kW", 1e3), ("mW", "kW", 1e-6), ("MWh", "kWh", 1e3), ("MV", "V", 1e6), ("MΩ", "ohm", 1e6)],
        *[("kW", "MW", 1e-3), ("MAH", "Ah", 1e-3), ("rpm", "Hz", 1 / 60), ("Hz", "rpm", 60), ("rpm", "1/min", 1)],
        *[("rpm", "rad/s", np.pi / 30), ("Hz", "rad/s", 2 * np.pi), ("rad/s", "1/s", 1)],
    ],
)
def test_conversions(stated, wanted, factor):
    assert conversion(stated, wanted) == pytest.approx((factor, 0))


def test_a_logarithmic_unit_is_refused():
    with pytest.raises(LogError, match="logarithmic"):
        decomp.inspect(Model(inputs={"P": Input(unit="mW")}), {"time": [0, 1], "P (dBm)": [10, 20]})


def test_a_unit_with_nothing_to_convert_it_to_gets_a_notice():
    assert "left in cm" in " ".join(read_log({"time": [0, 1], "level (cm)": [1, 2]}, ["level"]).notices)


@pytest.mark.parametrize("start", [datetime(2024, 3, 30, 22, tzinfo=UTC), datetime(2024, 10, 26, 22, tzinfo=UTC)])
def test_a_zone_undoes_the_change_of_the_clocks(start):
    local = [(start + timedelta(minutes=10 * row)).astimezone(ZoneInfo("Europe/Berlin")) for row in range(48)]
    log = {"time": [f"{each:%Y-%m-%d %H:%M:%S}" for each in local], "x": range(48)}
    np.testing.assert_array_equal(
        read_log(log, ["x"], columns={"time": "time@Europe/Berlin"}).time, 600 * np.arange(48)
    )
    assert ("give their zone" in " ".join(read_log(log, ["x"]).notices)) == (start.month == 3)


def test_exports_that_overlap_are_not_taken_for_the_autumn_change():
    stamps = [datetime(2024, 7, 1) + timedelta(minutes=10 * row) for row in [*range(20), *range(17, 30)]]
    assert read_log({"time": list(map(str, stamps)), "x": range(33)}, ["x"]).time[-1] == 29 * 600


def test_a_year_of_two_digits_may_come_first():
    assert read_log({"time": ["24-03-05 23:59:00", "24-03-06 00:01:00"], "x": [0, 1]}, ["x"]).time[-1] == 120


def time_left(clock, plan):
    log = {"time": CLOCKS[clock], "q_in": [0] * 601, "q_out": [0] * 601, "level": [0] * 601}
    return decomp.run(TANK, log, future=plan, every=1e9).outlook[0].p50


@pytest.mark.parametrize(
    ("clock", "when"),
    [
        *[("seconds", 700), ("dates", 700), ("unix", 700), ("unix", CLOCKS["unix"][0] + 700)],
        *[(clock, when) for clock in list(CLOCKS)[1:] for when in ("14:11:40", "2024-03-05 14:11:40")],
        ("zoned", "2024-03-05T19:11:40Z"),
    ],
)
def test_a_plan_is_read_with_its_units_on_the_logs_clock(clock, when):
    assert time_left(clock, {"time": [when], "q_in (L/s)": [200]}) == pytest.approx(100 + 50, rel=0.02)


@pytest.mark.parametrize(
    ("clock", "plan", "message"),
    [
        ("dates", {"time": ["2023-03-05 14:10:00"], "q_in": [1]}, "far from the log"),
        ("seconds", {"time": [1e6, 1e6 + 60], "q_in": [1, 1]}, "far from the log"),
        ("seconds", {"time": ["2024-03-05 14:10:00"], "q_in": [1]}, "it has dates, and the log has none"),
        ("seconds", {"time": [600], "q_in": [1], "q_uot": [1]}, "'q_uot' is nearly q_out"),
    ],
)
def test_a_plan_that_would_be_misread_is_refused(clock, plan, message):
    with pytest.raises(LogError, match=message):
        time_left(clock, plan)
