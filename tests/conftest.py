import os
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.scoring import DATA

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
