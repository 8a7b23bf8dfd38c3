"""Whole commands, from the start of their process: `python -m benchmarks.whole_run`."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import decomp
from benchmarks.timing import against, best_seconds
from decomp.engines.threads import usable_cores
from decomp.logs import write_log
from rover_eps import ROVER_EPS

RUN_TARGET, MOST_NUMPY_IMPORTS = 150, 2
_ROUNDS, _PLANNED_ROWS = 5, 7_200


class Cost(NamedTuple):
    processor: float
    wall: float
    peak_bytes: float

    def __str__(self) -> str:
        return f"{self.processor:6.2f} s CPU {self.wall:6.2f} s wall {self.peak_bytes / 1e6:4.0f} MB"


def whole_run() -> None:
    """ProgPy's time is scaled from one cell's first rows: its steps all cost the same, and all would take minutes."""
    from benchmarks.steps import PEER_ROWS, peer_filter

    model = decomp.load("rover-eps")
    mission = {name: column[:_PLANNED_ROWS] for name, column in ROVER_EPS.inputs(model, 0).items()}
    log = decomp.simulate(model, mission, faults=ROVER_EPS.demo_faults)
    peer, cells = peer_filter(model, log), sum(name.startswith("V_") for name in model.sensors)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_log(folder / "log.csv", {column.name: column.to_numpy() for column in log})
        write_log(folder / "plan.csv", mission)
        run = ["-m", "decomp", "run", "rover-eps", str(folder / "log.csv"), "--future", str(folder / "plan.csv")]
        caches = {"DECOMP_CACHE": str(folder / "kernels"), "NUMBA_CACHE_DIR": str(folder / "numba")}
        cold = measure(run, **caches)
        rounds = [(measure(run, **caches), best_seconds({"": peer}, 1)[""]) for _ in range(_ROUNDS)]
    warm, peer_seconds = map(min, zip(*rounds, strict=True))
    tracking = peer_seconds / PEER_ROWS * cells * len(log)
    print(f"decomp run rover-eps LOG --future PLAN, on {len(log):,} simulated rows with a parasitic load")
    print(f"  cold caches {cold}")
    print(f"  warm caches {warm}")
    print(f"  ProgPy      {tracking:6.0f} s CPU for {cells} filters alone; scaled from {PEER_ROWS} rows of one")
    print(f"  {against(tracking / warm.processor, RUN_TARGET)} in processor time")
    print(f"  {against(tracking / warm.wall, RUN_TARGET)} by the clock, on {usable_cores()} cores")


def help_page() -> None:
    """NumPy is held to one thread, since the spinning of others would flatter decomp."""
    commands = ["-m", "decomp", "--help"], ["-c", "import numpy"]
    rounds = [[measure(each, OPENBLAS_NUM_THREADS="1").processor for each in commands] for _ in range(2 * _ROUNDS)]
    ours, numpy = map(min, zip(*rounds, strict=True))
    verdict = "met" if ours <= MOST_NUMPY_IMPORTS * numpy else "MISSED"
    print(f"decomp --help {ours * 1e3:.0f} ms; a Python that imports NumPy {numpy * 1e3:.0f} ms")
    print(f"  {ours / numpy:.2f} times as long (target at most {MOST_NUMPY_IMPORTS}: {verdict})")


def measure(arguments: list[str], **variables: str) -> Cost:
    """One run of Python. It keeps its bytecode, as an installed package does."""
    if sys.platform == "win32":
        raise SystemExit("Whole commands are not measured on Windows, which lacks the `resource` module.")
    command = [sys.executable, str(Path(__file__).with_name("metered.py")), sys.executable, *arguments]
    environment = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"The run failed:\n{done.stderr}")
    wall, processor, peak_bytes = map(float, done.stdout.split())
    return Cost(processor, wall, peak_bytes)


if __name__ == "__main__":
    whole_run()
    help_page()
