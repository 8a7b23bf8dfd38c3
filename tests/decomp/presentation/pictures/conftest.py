from pathlib import Path

import pytest

import decomp

EXAMPLES = Path(__file__).parents[4] / "examples"


@pytest.fixture(scope="session")
def tanks_file():
    return EXAMPLES / "three-tank.toml"


@pytest.fixture(scope="session")
def tanks(tanks_file):
    return decomp.load(tanks_file)


@pytest.fixture(scope="session")
def rover_eps():
    return decomp.load("rover-eps")
