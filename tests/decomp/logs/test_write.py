import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decomp.errors import LogError
from decomp.logs import read_log, write_log

COLUMNS = {"time": np.array([0.0, 0.1]), "V": np.array([1 / 3, np.nan])}
TEXT = "time,V\n0.0,0.333333333\n0.1,\n"
NUMBERS = st.floats(-1e300, 1e300, allow_subnormal=False)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.dictionaries(NUMBERS, NUMBERS, min_size=1))
def test_a_written_log_reads_back(tmp_path_factory, samples):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    time, values = np.array(sorted(samples.items())).T
    write_log(path, {"time": time, "T, °C": values})
    log = read_log(path, ["T, °C"])
    assert log.time.tolist() == time.tolist()
    np.testing.assert_allclose(log.columns["T, °C"], values, rtol=1e-8)


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    write_log(tmp_path / "log.csv", COLUMNS)
    monkeypatch.setattr(Path, "replace", disk_full)
    with pytest.raises(LogError, match=r"log\.csv: cannot be written \(No space"):
        write_log(tmp_path / "log.csv", {"time": np.zeros(1)})
    assert [path.read_text() for path in tmp_path.iterdir()] == [TEXT]


@pytest.mark.parametrize(
    ("name", "columns"),
    [("absent/log.csv", COLUMNS), ("", COLUMNS), ("log.csv", COLUMNS | {"i": np.ones(3)})],
)
def test_refusals(tmp_path, name, columns):
    with pytest.raises(LogError, match="cannot be written"):
        write_log(tmp_path / name, columns)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        write_log(tmp_path / "pipe", COLUMNS)
        assert pipe.read() == TEXT
