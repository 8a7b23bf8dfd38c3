"""`decomp watch`, killed at random and resumed, beside `decomp run`: `python -m benchmarks.kills`."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import decomp
from rover_eps import ROVER_EPS
from tests.oracles.streams import by_type, of_run

KILLS = 20


def main() -> None:
    rover, random, lines = decomp.load("rover-eps"), np.random.default_rng(0), []
    log = decomp.simulate(rover, ROVER_EPS.inputs(rover, 0), faults=[("V_9_bias", -0.15, 600), ("R_p", 35.0, 1500)])
    rows = log.write_csv().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "log.csv"), Path(folder, "records.jsonl")
        command = [sys.executable, "-m", "decomp", "watch", "rover-eps", "--json", "--state", Path(folder, "state")]
        for stop in [*sorted(random.integers(1, len(rows), KILLS)), None]:
            with (
                output.open("w") as out,
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out, text=True) as watch,
            ):
                watch.stdin.write("".join(rows[:stop]))
                watch.stdin.flush()
                if stop:
                    _await_rows(Path(folder, "state"))
                    time.sleep(random.exponential(0.2))
                    watch.kill()
            lines += map(json.loads, output.read_text().splitlines())
        path.write_text("".join(rows))
        same = by_type(lines) == of_run(decomp.run("rover-eps", path))
    unique = len({line["number"] for line in lines})
    print(f"After {KILLS} kills: {unique} records and {len(lines) - unique} repeats. The same as run's: {same}.")


def _await_rows(state: Path) -> None:
    """Until the monitor is at work, which it shows by writing to its folder."""
    since = time.time()
    while time.time() < since + 30 and not any(_changed(path) > since for path in state.glob("journal-*")):
        time.sleep(0.01)


def _changed(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except FileNotFoundError:
        return 0.0


if __name__ == "__main__":
    main()
