import datetime as dt

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from decomp.errors import LogError
from decomp.logs import read_log
from decomp.logs.notes import Notes
from decomp.logs.rows import Clock, Timeline


@pytest.fixture
def times(read):
    def times(header, stamps, **columns):
        return read(f"{header};V\n" + "".join(f"{stamp};4\n" for stamp in stamps), ["V"], **columns).time.tolist()

    return times


@pytest.mark.parametrize(
    ("header", "stamps", "seconds"),
    [
        ("time(millisecond)", [0, 300], [0, 0.3]),
        ("Time/min", [1, 1.5], [60, 90]),
        ("time_h", [0, 0.5], [0, 1800]),
        ("time", ["999.5", "1,000.5"], [999.5, 1000.5]),
        ("timestamp", [1661787649, 1661787660], [1661787649, 1661787660]),
        ("timestamp", [1661787649000, 1661787649500], [1661787649, 1661787649.5]),
        ("Date", [45000.5, 45000.75], [45000.5 * 86400, 45000.75 * 86400]),
        ("Prog Time", ["02:06:56.5", "102:00:00"], [7616.5, 367200]),
        ("Test Time", ["0d 23:00:00", "1d 00:00:01"], [82800, 86401]),
        ("time", ["59:58.5", "1:00:00"], [3598.5, 3600]),
        ("Time (hh:mm)", ["1:30", "2:00"], [5400, 7200]),
        ("time", ["11:59:58 PM", "12:00:01 AM", "12:00:02 AM"], [86398, 86401, 86402]),
        ("time", ["2024-01-31 23:59:59.25", "2024-02-01", "2024-02-01T00:01:00Z"], [0, 0.75, 60.75]),
        ("time", ["2024-10-27T02:59:00+02:00", "2024-10-27T02:00:00+01:00"], [0, 60]),
        ("time", ["2024-10-27 02:59", "2024-10-27 02:00", "2024-10-27 02:01"], [0, 60, 120]),
        ("time/s", ["11/20/2024 11:38:41.707", "11/20/2024 11:38:48.171"], [0, 6.464]),
        ("time", [20240131235959, 20240201000001], [0, 2]),
        ("when", ["23-Nov-23 11:56:11 AM", "23-Nov-23 12:56:11 PM"], [0, 3600]),
        ("time", ["Nov 30, 2023 23:00", "Dec 1, 2023 01:00"], [0, 7200]),
        ("time", ["01.02.2024 23:00:00", "02.02.2024 00:00:00,5"], [0, 3600.5]),
        ("time", ["01/02/2024 23:00", "02/02/2024 00:00"], [0, 3600]),
        ("time", ["01/02/2024 23:00", "01/03/2024 00:00"], [0, 3600]),
        ("Date;Time", [f"2024-01-31;23:00:0{s}" for s in range(4)] + ["2024-02-02;01:00:00"], [0, 1, 2, 3, 93600]),
    ],
)
def test_forms_of_time(times, header, stamps, seconds):
    assert times(header, stamps) == seconds


@pytest.mark.parametrize(
    ("stamps", "flag", "seconds"),
    [(["1:30", "2:00"], "time@mm:ss", [90, 120]), (["01/02/2024", "03/05/2024"], "time@mdy", [0, 63 * 86400])],
)
def test_an_ambiguous_form_names_the_flag_that_settles_it(times, stamps, flag, seconds):
    with pytest.raises(LogError, match=f"--column time={flag}"):
        times("time", stamps)
    assert times("time", stamps, time=flag) == seconds


def test_an_unknown_form_is_refused(times):
    with pytest.raises(LogError, match="holds no time that can be read"):
        times("time", ["1h 2m", "1h 3m"])


def test_a_date_that_does_not_exist_is_refused(times):
    with pytest.raises(LogError, match=r"line 3.*'2023-02-29' is not a valid date"):
        times("time", ["2023-02-28", "2023-02-29"])


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("Date Time;Step Time (s);Test Time (s)", [30, 40, 50]),
        ("Date Time;Time;Total Time", [30, 40, 50]),
        ("Date Time;Step Time;other", [0, 10, 20]),
        ("Date Time;Charge Time;Ns", [0, 10, 20]),
    ],
)
def test_total_time_wins_over_dates_and_dates_over_step_time(times, header, seconds):
    rows = ["2024-01-31 10:00:00;5;30", "2024-01-31 10:00:10;6;40", "2024-01-31 10:00:20;7;50"]
    assert times(header, rows) == seconds


def test_two_clocks_that_disagree_are_an_ambiguity(times):
    with pytest.raises(LogError, match=r"could be time. Choose, as in --column 'time=gps time'"):
        times("gps time;motor time", ["0;0", "1;5"])


@pytest.mark.parametrize(
    ("header", "stamps", "seconds"),
    [
        ("time", [70, 80, 0, 81, 90], [70, 80, 81, 90]),  # one stray zero
        ("time", [1, 2, 9999, 3, 4], [1, 2, 3, 4]),
        ("time", [1, 2, 9999, 10000], [1, 2, 9999, 10000]),
        ("time", [10, 20, 30, 5, 10, 15], [10, 20, 30, 35, 40, 45]),
        ("time", [0, 1, 2, 0, 1, 2], [0, 1, 2, 3, 4, 5]),
        ("time", [500, 510, 520, 500, 510], [500, 510, 520, 530, 540]),  # two files joined
        ("time", [100, 101, 102, 103, 102, 103, 104], [100, 101, 102, 103, 104]),  # rows sent twice
        ("time", [7000, 7001, 0, 1, 7004, 7005], [7000, 7001, 7002, 7003, 7004, 7005]),  # the clock came back
        ("time", [0, 0, 0, 1, 1, 1], [0, 1]),
        ("Step_Time", [3, 1, 60, 100, 60, 120, 5], [3, 4, 63, 103, 163, 223, 228]),
    ],
)
def test_stamps_that_repeat_or_step_back(times, header, stamps, seconds):
    assert times(header, stamps) == seconds


@given(st.lists(st.sampled_from([np.nan, *range(6), 40, 41, 42, 5000]), min_size=1), st.booleans(), st.integers(1, 4))
@example([1, 0, 0, 0, 1], False, 1)
@example([4, 5000, 40, 41], False, 1)
def test_the_timeline_does_not_depend_on_the_blocks(stamps, stepwise, size):
    def kept(size):
        timeline, rows = Timeline(Notes(), Clock(stepwise)), np.arange(1.0, len(stamps) + 1)
        cuts = [slice(at, at + size) for at in range(0, len(stamps), size)]
        parts = [timeline.feed(np.array(stamps[cut], float), rows[cut], rows[cut, None]) for cut in cuts]
        parts += filter(None, [timeline.release()])
        return [np.concatenate(each).tolist() for each in zip(*parts, strict=True)]

    whole = kept(len(stamps))
    assert kept(size) == whole
    assert (np.diff(whole[0]) > 0).all()


DATES = [dt.datetime(2024, 1, 31, 23, 59, 59), dt.datetime(2024, 2, 1, 0, 0, 1, 500_000)]


@pytest.mark.parametrize("library", ["dict", "polars", "pandas"])
@pytest.mark.parametrize(
    "stamps",
    [
        DATES,
        [date.replace(tzinfo=dt.UTC) for date in DATES],
        [date - DATES[0] for date in DATES],
        [20240131235959.0, 20240201000001.5],
    ],
)
def test_frames_with_dates_and_durations(library, stamps):
    data = {"time": stamps, "V": [4.0, 3.9]}
    frame = data if library == "dict" else pytest.importorskip(library).DataFrame(data)
    assert read_log(frame, ["V"]).time.tolist() == [0, 2.5]


def test_time_in_a_pandas_index_and_in_a_lazy_frame():
    assert read_log(pl.LazyFrame({"time": DATES, "V": [4, 3]}), ["V"]).time.tolist() == [0, 2.5]
    frame = pytest.importorskip("pandas").DataFrame({"V": [4, 3]}, index=DATES)
    assert read_log(frame, ["V"]).time.tolist() == [0, 2.5]
