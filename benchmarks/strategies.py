"""The comparisons of docs/comparison.md, on simulated logs: `python -m benchmarks.strategies [NAME]...`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import decomp
from decomp.cli.compare_text import show_comparison
from decomp.presentation.report.comparison import comparison_page

_BESIDE_TANK_5 = {"system": "tanks", "faults": ["leak_4", "leak_6"], "runs": 8, "healthy": 6}
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "tanks": {"system": "tanks", "strategies": ["minimal", "global", "parts:5", "mso", "local"], "runs": 12},
    "quiet-input": {**_BESIDE_TANK_5, "strategies": ["minimal", "global"]},
    "noisy-input": {
        **_BESIDE_TANK_5,
        "strategies": ["minimal", "global", "groups:level_4+level_5+level_6"],
        "settings": {"level_5_noise": 5.0},
    },
    "small-rover": {
        "system": "rover-eps",
        "settings": {"series": 2},
        "strategies": ["minimal", "global", "mso", "local"],
        "runs": 9,
    },
    "rover": {"system": "rover-eps", "strategies": ["minimal"], "runs": 9},
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.strategies", description=__doc__)
    parser.add_argument("names", nargs="*", default=list(EXPERIMENTS), metavar="NAME", help=", ".join(EXPERIMENTS))
    parser.add_argument("--reports", type=Path, metavar="FOLDER", help="write a page for each there")
    options = parser.parse_args(arguments)
    for name in set(options.names) - EXPERIMENTS.keys():
        parser.error(f"there is no experiment {name}; choose from {', '.join(EXPERIMENTS)}")
    for name in options.names:
        print(f"\n{name}", flush=True)
        comparison = decomp.compare(**EXPERIMENTS[name])
        show_comparison(comparison)
        if options.reports:
            comparison_page(comparison).save(options.reports / f"{name}.html")


if __name__ == "__main__":
    main()
