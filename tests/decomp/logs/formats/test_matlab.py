import numpy as np
import pytest
from scipy.io import savemat

from decomp.errors import LogError
from decomp.logs import read_log


@pytest.mark.parametrize("nested", [False, True])
def test_vectors_are_columns(tmp_path, nested):
    columns = {"Time": [[0.0], [0.5], [1.0]], "V": [4.1, np.nan, 3.9], "limits": [2.5, 4.2], "note": "text"}
    savemat(tmp_path / "log.mat", {"meas": columns} if nested else columns)
    log = read_log(tmp_path / "log.mat", ["V"])
    np.testing.assert_array_equal([log.time, log.columns["V"]], [[0, 0.5, 1], [4.1, np.nan, 3.9]])


def test_a_damaged_file_is_called_that(tmp_path):
    path = tmp_path / "log.mat"
    savemat(path, {"time": np.arange(100.0)})
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(LogError, match="damaged"):
        read_log(path, [])
