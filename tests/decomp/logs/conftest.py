import pytest

from decomp.logs import read_log


@pytest.fixture
def read(tmp_path):
    def read(content, required=("i", "V"), optional=(), **columns):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, required, optional, columns)

    return read
