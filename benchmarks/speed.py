"""Speed beside ProgPy and a plain Numba loop: `python -m benchmarks.speed`. docs/performance.md has the method."""

from importlib.metadata import version
from importlib.util import find_spec

import llvmlite.binding as llvm

from benchmarks.whole_run import whole_run


def main() -> None:
    has_peer = find_spec("progpy") is not None
    packages = ["numba", "numpy", *["progpy"] * has_peer]
    print(", ".join([f"processor {llvm.get_host_cpu_name()}", *(f"{name} {version(name)}" for name in packages)]))
    if has_peer:
        from benchmarks import particle_step, whole_prediction
        from benchmarks.steps import filter_step, prediction_step

        parts = [filter_step, particle_step.main, prediction_step, whole_prediction.main, whole_run]
    else:
        print("Filter and prediction steps are skipped: they need ProgPy. Install it with pip install -e '.[bench]'")
        parts = [whole_run]
    for part in parts:
        print(flush=True)
        part()


if __name__ == "__main__":
    main()
