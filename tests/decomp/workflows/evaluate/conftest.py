"""A tank that fills by a closed form, so that the time of its overflow is known exactly."""

import numpy as np
import polars
import pytest

import decomp

TANK = """
[inputs]
q = { typical = 0.4, idle = 0.0 }
[parameters]
k = 0.1
rim = 3.0
[states]
h = 1.0
[equations]
balance = "50 * der(h) = q - k * h"
[sensors]
level = { measures = "h", noise = 0.01, faults = ["bias", "stuck"] }
[faults]
k = "-"
[events]
overflow = "h > rim"
"""


@pytest.fixture
def tank_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tank.toml").write_text(TANK)
    return "tank.toml"


@pytest.fixture
def tank(tank_file):
    return decomp.load(tank_file)


@pytest.fixture
def filling():
    """A simulated log and its time of overflow. `k` becomes `clogged` at 200 s."""

    def log(clogged=0.1, rows=700, noise=0.01, seed=0):
        time, at_200, full = np.arange(float(rows)), 4 - 3 * np.exp(-0.4), 0.4 / clogged
        later = full + (at_200 - full) * np.exp(-clogged * (time - 200) / 50)
        level = np.where(time < 200, 4 - 3 * np.exp(-time / 500), later)
        level += noise * np.random.default_rng(seed).standard_normal(rows)
        end = 200 + 50 / clogged * np.log((full - at_200) / (full - 3))
        return polars.DataFrame({"time": time, "q": np.full(rows, 0.4), "level": level}), end

    return log
