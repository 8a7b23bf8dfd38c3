import json
import os
import sys
import tempfile
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.scoring import DATA
from decomp.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Kernels are compiled afresh, away from the user's cache. Parallel test processes inherit the folder."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="decomp-kernels-")
        config.add_cleanup(folder.cleanup)
        os.environ["DECOMP_CACHE"] = folder.name


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the reference logs are not here; set DECOMP_DATA to their folder")
    return DATA


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(monkeypatch, capfd, tmp_path):
    """Runs a command line, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        monkeypatch.setattr(sys, "argv", ["decomp", *(line.split() if isinstance(line, str) else map(str, line))])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capfd.readouterr())

    return invoke
