"""The warm rover run, as a ratio to that of the first release. The two take turns."""

import io
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import fits
from benchmarks.accuracy.judging import Figure
from benchmarks.scoring import DATA
from benchmarks.whole_run import Cost, measure

RELEASED, MOST = "0caafe9", 1.3
_ROOT = Path(__file__).parents[2]


def row(quick: bool) -> Iterator[Figure]:
    trees = {RELEASED: _unpacked(), "now": _ROOT}
    for tree in trees.values():
        _run(tree)  # fills the caches
    rounds = [[_run(tree) for tree in trees.values()] for _ in range(2 if quick else 5)]
    best = np.min(rounds, axis=0)
    for name, cost in zip(trees, best, strict=True):
        print(f"  {name:8} {Cost(*cost)}")
    for what, ratio in zip(("processor time", "wall time", "peak memory"), best[1] / best[0], strict=True):
        yield Figure(what, f"{ratio:.2f} times that of {RELEASED}", f"at most {MOST}", bool(ratio <= MOST))


def _unpacked() -> Path:
    """Beside the fitted files, so that its compiled code lasts as long as they do."""
    if not (tree := fits.folder() / RELEASED).exists():
        archive = subprocess.run(["git", "archive", RELEASED], cwd=_ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


def _run(tree: Path) -> Cost:
    log, plan = (str(DATA / "rover" / f"parasitic-load{ending}") for ending in (".csv", ".plan.csv"))
    kernels = fits.folder() / f"kernels-{tree.name}"
    # Without -P, the working folder's decomp would come before the tree's.
    command = ["-P", "-m", "decomp", "run", "rover-eps", log, "--future", plan]
    return measure(command, PYTHONPATH=str(tree), DECOMP_CACHE=str(kernels))
