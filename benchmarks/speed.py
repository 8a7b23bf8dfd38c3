"""Speed beside ProgPy and a plain Numba loop: `python -m benchmarks.speed`. docs/performance.md has the method."""

from importlib.metadata import version
from importlib.util import find_spec

import llvmlite.binding as llvm

from benchmarks.whole_run import help_page, whole_run


def main() -> None:
    if find_spec("progpy") is None:
        raise SystemExit("The speeds are measured beside ProgPy's. Install it with pip install -e '.[bench]'")
    from benchmarks import live, particle_step, whole_prediction
    from benchmarks.steps import filter_step, prediction_step

    processor = f"{llvm.get_host_cpu_name()}, AVX-512: {'yes' if llvm.get_host_cpu_features().get('avx512f') else 'no'}"
    print(", ".join([processor, *(f"{name} {version(name)}" for name in ("numba", "numpy", "progpy"))]))
    parts = [filter_step, particle_step.main, prediction_step, whole_prediction.main, live.by_row, whole_run, help_page]
    for part in parts:
        print(flush=True)
        part()


if __name__ == "__main__":
    main()
