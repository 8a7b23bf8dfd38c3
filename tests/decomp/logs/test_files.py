"""Archives, workbooks and Parquet; the size limits; reading in blocks."""

import gzip
import io
import os
import threading
import tracemalloc
import zipfile

import numpy as np
import polars as pl
import pytest
from scipy.io import savemat

from decomp.errors import LogError
from decomp.logs import OpenLog, Survey, files, read_log
from decomp.logs.columns import Wanted
from decomp.logs.formats import encodings as text

COLUMNS = {"time": [0.0, 1.0, 2.5], "i": [1.5, -2.0, 0.25], "V": [4.1, 4.0, 3.9]}
CSV = pl.DataFrame(COLUMNS).write_csv().encode()
ROWS = [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def workbook(**sheets):
    def cell(value):
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if isinstance(value, str) else f"<c><v>{value}</v></c>"

    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(f'<Relationship Id="{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets)
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="a" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        "</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for name, rows in sheets.items():
        data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        parts[f"xl/worksheets/{name}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
    return zipped(parts)


PARQUET = written(pl.DataFrame(COLUMNS).write_parquet)
MATLAB = written(lambda stream: savemat(stream, COLUMNS, do_compression=True))
PACKED = {
    "gzip": gzip.compress(CSV),
    "zip": zipped({"logs/a.csv": CSV, "README.txt": "words", "__MACOSX/logs/._a.csv": "junk"}),
    "gzip in zip": zipped({"a.csv.gz": gzip.compress(CSV)}),
    "parquet": PARQUET,
    "parquet in zip": zipped({"a.parquet": PARQUET}),
    "matlab in gzip": gzip.compress(MATLAB),
    "xlsx": workbook(Info=[["channel", "mass"], [1, 2]], Data=[["Test 7"], [], *ROWS, ["3 rows"]], Empty=[]),
    "xlsx in zip": zipped({"a.xlsx": workbook(Data=ROWS)}),
}


def values(log):
    return {name: column.tolist() for name, column in {"time": log.time, **log.columns}.items()}


@pytest.mark.parametrize("form", PACKED)
def test_a_format_is_known_by_its_content(read, form):
    assert values(read(PACKED[form])) == COLUMNS


@pytest.mark.parametrize("form", PACKED)
def test_a_file_cut_short_is_refused(read, form):
    with pytest.raises(LogError, match="damaged"):
        read(PACKED[form][:-30])


def test_a_member_or_a_sheet_is_named_after_its_file(read, tmp_path):
    with pytest.raises(LogError, match=r"holds a.csv, b.csv. Name one as the log, as in .*log.csv/a.csv"):
        read(zipped({"a.csv": "", "b.csv": CSV}))
    assert values(read_log(tmp_path / "log.csv/b.csv", ["i", "V"])) == COLUMNS
    assert "Sheet 'long' was read, and not 'short'" in read(workbook(short=ROWS[:2], long=ROWS)).notices[0]
    assert len(read_log(tmp_path / "log.csv/short", ["V"]).time) == 1


def test_a_matlab_matrix_gives_numbered_columns(read):
    content = written(lambda stream: savemat(stream, {"time": [0, 1, 2], "V": [[1, 2], [3, 4], [5, 6]]}))
    assert read(content, ["V_1", "V_2"]).columns["V_2"].tolist() == [2, 4, 6]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CSV], daemon=True).start()
    assert values(read_log(pipe, ["i", "V"])) == COLUMNS


@pytest.mark.parametrize("form", ["gzip", "zip", "xlsx", "matlab", "parquet"])
def test_what_a_file_unpacks_to_is_limited(read, monkeypatch, form):
    zeros = {"time": np.zeros(50_000)}
    content = {
        "gzip": lambda: gzip.compress(CSV * 5000),
        "zip": lambda: zipped({"a.csv": CSV * 5000}),
        "xlsx": lambda: workbook(Data=ROWS * 2000),
        "matlab": lambda: written(lambda stream: savemat(stream, zeros, do_compression=True)),
        "parquet": lambda: written(pl.DataFrame(zeros).write_parquet),
    }[form]()
    monkeypatch.setattr(files, "MOST_BYTES", 100_000)
    monkeypatch.setattr(files, "MOST_BYTES_WHOLE", 100_000)
    assert len(content) < 100_000
    with pytest.raises(LogError, match="over the limit"):
        read(content)


def untidy(rows):
    oddities = {70: "time,i,V,note\n", 140: "\n", 210: '209.5,1,4,"two\nlines"\n', 280: ",,,lost\n", 350: "0,1,4,\n"}
    lines = (oddities.get(row, "") + f"{row % 500},{row % 7},{4 - row / 1e4:.4f},é\n" for row in range(rows))
    return "Title\ntime,i,V,note\n" + "".join(lines) + "End of file\n"


@pytest.mark.parametrize("size", [101, 256, 3001])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_size_of_a_piece_changes_nothing(read, monkeypatch, size, encoding):
    content = untidy(600).replace("\n", "\r\n").encode(encoding)
    whole = read(content)
    monkeypatch.setattr(text, "PIECE_BYTES", size)
    cut = read(content)
    assert (values(cut), sorted(cut.notices)) == (values(whole), sorted(whole.notices))
    assert (len(whole.time), whole.time[-1]) == (601, 599)


def test_an_error_deep_in_a_log_names_its_line(read, monkeypatch):
    monkeypatch.setattr(text, "PIECE_BYTES", 1000)
    content = untidy(600).replace("\n400,1,", "\n400,oops,")
    with pytest.raises(LogError, match=f"line {content[: content.index('oops')].count(chr(10)) + 1}, column 'i'"):
        read(content)


def test_memory_does_not_grow_with_a_text(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "PIECE_BYTES", 1 << 16)

    def peak(rows):
        pl.DataFrame({"time": np.arange(rows), "V": np.full(rows, 4.125)}).write_csv(path := tmp_path / "log.csv")
        log = OpenLog(Survey(path), {"V": Wanted()})
        tracemalloc.start()
        try:
            assert sum(len(block.time) for block in log.blocks()) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(400_000) < 1.5 * peak(40_000)


@pytest.mark.parametrize(("start", "rows"), [(20, 40), (0, 20), (5000, 20)])
def test_sheets_are_joined_only_where_the_record_goes_on(tmp_path, start, rows):
    first, second = ([["time", "V"], *([time, 4] for time in range(each, each + 20))] for each in (0, start))
    (tmp_path / "book.xlsx").write_bytes(workbook(one=first, two=second))
    assert len(read_log(tmp_path / "book.xlsx", ["V"]).time) == rows


def test_a_return_at_the_end_of_a_quoted_field_ends_no_line(tmp_path):
    (tmp_path / "log.csv").write_bytes(b'"time","V\r"\n"0","4\r"\n"1","3\r"\n')
    assert read_log(tmp_path / "log.csv", ["V"]).columns["V"].tolist() == [4, 3]
