"""The whole `decomp run` of a simulated rover log, from the start of its process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import decomp
from decomp.logs import write_log
from rover_eps import ROVER_EPS

_WARM_RUNS = 3


class _Cost(NamedTuple):
    wall: float
    processor: float
    peak_bytes: float

    def __str__(self) -> str:
        return f"{self.wall:5.1f} s wall {self.processor:5.1f} s CPU {self.peak_bytes / 1e6:4.0f} MB"


def whole_run() -> None:
    if sys.platform == "win32":
        print("The whole run is not measured on Windows, which lacks the `resource` module.")
        return
    model = decomp.load("rover-eps")
    mission = ROVER_EPS.inputs(model, 0)
    log = decomp.simulate(model, mission, faults=ROVER_EPS.demo_faults)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_log(folder / "log.csv", {column.name: column.to_numpy() for column in log})
        write_log(folder / "plan.csv", mission)
        cold, *warm = (_measure(folder) for _ in range(1 + _WARM_RUNS))
    print(f"decomp run rover-eps LOG --future PLAN, on {len(log):,} simulated rows with a parasitic load")
    print(f"  cold caches {cold}   (for scale: under 40 s and 600 MB)")
    print(f"  warm caches {min(warm)}   (for scale: about 3 s)")


def _measure(folder: Path) -> _Cost:
    """One run with its caches in the folder, which the first run finds empty."""
    caches = {"DECOMP_CACHE": str(folder / "kernels"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    meter = [sys.executable, str(Path(__file__).with_name("metered.py"))]
    run = ["run", "rover-eps", str(folder / "log.csv"), "--future", str(folder / "plan.csv")]
    command = [*meter, sys.executable, "-m", "decomp", *run]
    done = subprocess.run(command, env=os.environ | caches, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"The run failed:\n{done.stderr}")
    return _Cost(*map(float, done.stdout.split()))
