from contextlib import suppress

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from decomp.errors import LogError
from decomp.logs import read_log
from decomp.logs.files import MOST_BYTES
from decomp.logs.rows import advances

CLEAN = "time,i,V\n0,1.5,4.1\n1,-2,4.0\n2.5,0.25,3.9\n"
EXPECTED = {"time": [0, 1, 2.5], "i": [1.5, -2, 0.25], "V": [4.1, 4.0, 3.9]}
STEADY = "time,i,V\n" + "".join(f"{second},1.0,4.125\n" for second in range(12))
QUICK = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


def values(log):
    return {name: column.tolist() for name, column in {"time": log.time, **log.columns}.items()}


def test_a_clean_log_has_no_notices(read):
    log = read(CLEAN)
    assert (values(log), log.notices) == (EXPECTED, ())
    assert log.source.endswith("log.csv")


SAVED_AS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Prüfung bei 25 °C\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'time,i,V\n0,"1,5","4,1"\n1,-2,4\n"2,5","0,25","3,9"\n',
    "padding": CLEAN.replace(",", " ,  "),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title lines": 'Rig "A\nTime,12:00\nCells,1\n\n' + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separator in the header": CLEAN.replace("V\n", "V,\n"),
    "header case": CLEAN.swapcase(),
    "commented header": "# " + CLEAN,
    "no last line end": CLEAN.rstrip(),
    "NUL padding": CLEAN + "\0" * 100,
    "spaces": CLEAN.replace(",", " "),
    "aligned spaces": "# Rig 2, left\n  time (s)   i (A)  V\n" + CLEAN[9:].replace(",", "    "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "spaces in aligned headers": "Test Time   i   V\n" + CLEAN[9:].replace(",", "   "),
    "units row": CLEAN.replace("V\n", "V\ns,A,V\n"),
    "bracketed units row": CLEAN.replace("V\n", "V\n,[A],[V]\n"),
    "footer": CLEAN + "\nTotal number of lines: 3\nExported,today,by me\n",
    "summary row": "n,time,i,V\n1,0,1.5,4.1\n2,1,-2,4.0\n3,2.5,0.25,3.9\nTotal,3.5,-0.25,12\n",
    "repeated header": CLEAN.replace("\n1,", "\n\ufefftime,i,V\ns,A,V\n1,"),
    "repeated title": "Cells,1\n" + CLEAN.replace("\n1,", "\nCells,1\ntime,i,V\n1,"),
    "comment": CLEAN.replace("\n1,", "\n# paused, 3, 4\n1,"),
    "unwanted columns": 'x,time,i,V,x\n"a,\nb",0,1.5,4.1,inf\n,1,-2,4.0,5"\n1:00,2.5,0.25,3.9,\n',
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(read, form):
    assert values(read(SAVED_AS[form])) == EXPECTED


@pytest.mark.parametrize(("header", "code_page"), [("Напряжение", "cp1251"), ("電圧", "cp932")])
def test_the_wanted_header_settles_the_code_page(read, header, code_page):
    assert values(read(CLEAN.replace("V", header).encode(code_page), V=header)) == EXPECTED


@pytest.mark.parametrize("spelling", ["-amps", "-#2", "-AMPS"])
def test_a_column_can_be_chosen_and_flipped(read, spelling):
    log = read(CLEAN.replace("time,i", "t,amps"), time="t", i=spelling)
    assert values(log) == EXPECTED | {"i": [-1.5, 2, -0.25]}


@pytest.mark.parametrize("top", ["", "a,b,c\n", "Title\na,b,c\n"])
def test_positions_work_with_or_without_a_header(read, top):
    assert values(read(CLEAN.replace("time,i,V\n", top), time="#1", i="#2", V="#3")) == EXPECTED


def test_an_optional_variable_may_be_absent_and_takes_no_other_variables_column(read):
    assert set(read(CLEAN, ["V"], ["i", "T", "v"]).columns) == {"i", "V"}


@pytest.mark.parametrize("gap", ["", " ", "NaN", "NA", "#N/A", "null"])
def test_a_gap_costs_only_its_cell(read, gap):
    np.testing.assert_equal(values(read(CLEAN.replace("-2", gap))), EXPECTED | {"i": [1.5, np.nan, 0.25]})


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("\n", {}, "empty"),
        ("time,i,V\n", {}, "no rows below"),
        (bytes(range(256)), {}, "binary"),
        (b"PK\x03\x04", {}, "zip archive"),
        (b"MATLAB 5.0 MAT-file", {}, "MATLAB"),
        ("0,1,4\n1,1,4\n", {}, "no header names time, i, V"),
        (
            "time_s,amps,Cell (V)\n0,1,4\n",
            {},
            r"for i, V.*--column 'V=Cell \(V\)'",
        ),
        (CLEAN, {"v": "V"}, r"Did you mean V\?"),
        (CLEAN, {"V": "#4"}, "Use #1 to #3"),
        (CLEAN, {"V": "-"}, "names no column"),
        ("time,i,V,V\n0,1,4,4\n", {}, "#3, #4 are all headed 'V'.*V=#3"),
        (CLEAN.replace("-2", "2 A"), {}, "line 3, column 'i': '2 A' is not a number"),
        (CLEAN.replace("-2", "1_0"), {}, "line 3, column 'i': '1_0' is not a number"),
        (CLEAN.replace("-2", "1e999"), {}, "line 3, column 'i': the value is infinite"),
        ("time,i,V\n0,,4\n1,NA,4\n", {}, "'i' has no value"),
        (CLEAN.replace("-2,", ""), {}, "line 3 has 2 field"),
        (CLEAN.replace("-2,", "-2,5,"), {}, "line 3 has 4 field"),
        ('time,i,V,note\n0,1,4,"open\n1,1,4,\n2,1,4,\n', {}, "line 2 has a cell that never ends"),
        ('time,i,V\n999,1,4\n"1,000",1,4\n', {}, "line 3.*thousands separator"),
        ("time;i;V\n1.000;1,5;4\n", {}, "has a comma, but '1.000'"),
        (CLEAN + "time,V,i\n3,4,1\n", {}, "line 5 is a new header"),
        ("time,i (mA),V\n0,1,4\n", {}, "no column for i"),
        ("time,i,V\n3,1,4\n2,1,4\n2,1,4\n", {}, "most rows would be dropped: 2 of 3.*line 3"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, columns, message):
    with pytest.raises(LogError, match=rf"log\.csv: .*{message}"):
        read(content, **columns)


def test_paths_that_are_no_log(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    causes = {"absent": "no such file", "": "a folder", "huge": "over the limit", "x" * 300: "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(LogError, match=cause):
            read_log(tmp_path / name, [])


def test_bad_rows_are_dropped_and_counted(read):
    log = read("time,i,V\n" + "".join(f"{time},1,4\n" for time in [0, 1, 1, "", 5, 3, 4, 6]))
    assert log.time.tolist() == [0, 1, 5, 6]
    assert log.notices == (
        "Dropped 1 of 8 rows with no time (first at line 5).",
        "Dropped 3 of 8 rows whose time is not later than the last kept row's (first at line 4).",
    )


@pytest.mark.parametrize("ending", ["1", "12,1.0", "12,1.0\n", "12,1.0,", "12,1.0,4.1", "12,1.0,-", '12,1,"4'])
def test_a_last_line_cut_short_is_dropped(read, ending):
    log = read(STEADY + ending)
    assert log.time[-1] == 11
    assert log.notices == ("The last line (14) is cut short and was dropped.",)


@pytest.mark.parametrize("content", [STEADY + "12,1.0,4.120", STEADY + "12,1,4\n", "time,i,V\n0,1,4.25\n12,1,4"])
def test_a_whole_last_line_is_kept(read, content):
    assert read(content).time[-1] == 12


@QUICK
@given(st.lists(st.sampled_from([np.nan, *range(8)])))
def test_the_row_policy_gives_the_same_answer_one_row_at_a_time(times):
    kept = [-np.inf]
    for time in times:
        if advances(np.array([time]), kept[-1])[0]:
            kept.append(time)
    whole = np.array(times, dtype=float)
    assert whole[advances(whole)].tolist() == kept[1:] == sorted(set(kept[1:]))


@settings(QUICK, max_examples=300)
@given(st.integers(0, len(CLEAN)), st.integers(0, 40), st.text(',;\t"\n\r\0 .-e1é', max_size=6) | st.binary())
def test_damage_gives_a_sound_log_or_a_log_error(read, start, lost, noise):
    noise = noise if isinstance(noise, bytes) else noise.encode()
    with suppress(LogError):
        log = read(CLEAN[:start].encode() + noise + CLEAN[start + lost :].encode())
        assert (np.diff(log.time) > 0).all()
        assert all(column.shape == log.time.shape for column in log.columns.values())


@pytest.mark.parametrize("library", ["dict", "polars", "pandas"])
def test_frames_read_like_files(library):
    data = {"Time": [0.0, 1.0, 0.5], "i": [1.5, None, 2.0], "V": ["4.1", None, "4"], "note": ["a", "b", "c"]}
    frame = data if library == "dict" else pytest.importorskip(library).DataFrame(data)
    log = read_log(frame, ["i", "V"])
    np.testing.assert_equal(values(log), {"time": [0, 1], "i": [1.5, np.nan], "V": [4.1, np.nan]})
    assert "row 3" in log.notices[-1]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ({"time": [0, 1], "i": [1]}, "'i' has 1 rows and time has 2"),
        ({"time": [], "i": []}, "empty"),
        ({"time": [0], "i": np.ones((1, 2))}, "shape"),
        ({"time": [0], "i": np.array(["2024-01-31"], "datetime64[s]")}, "holds dates"),
        (pl.DataFrame({"time": [0, 1], "i": [1, np.inf]}, strict=False), "row 2, column 'i'.*infinite"),
        ([1, 2], "a list is no log"),
    ],
)
def test_frames_that_are_refused(frame, message):
    with pytest.raises(LogError, match=message):
        read_log(frame, ["i"])
