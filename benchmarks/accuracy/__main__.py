"""Every figure of accuracy against its target, from default flags: `make accuracy`.

Models are fitted on healthy logs only, and scored on others. The exit status is 1 if a target is missed.
"""

import argparse
import multiprocessing
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from benchmarks import fits
from benchmarks.accuracy.battery_tables import over_all_sets
from benchmarks.accuracy.judging import Figure
from benchmarks.accuracy.rows import ALONE, ROWS, SLOW, captured, scored
from benchmarks.scoring import DATA


def _figures(names: Sequence[str], quick: bool, jobs: int) -> Iterator[tuple[str, list[Figure]]]:
    together = [name for name in names if name not in ALONE] if jobs > 1 else []
    if together:
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), fits.keep_in, (fits.folder(),)) as pool:
            started = {pool.submit(captured, name, quick): name for name in together}
            for done in as_completed(started):
                text, figures = done.result()
                print(text, end="", flush=True)
                yield started[done], figures
    yield from ((name, scored(name, quick)) for name in names if name not in together)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)} (all)")
    parser.add_argument("--quick", action="store_true", help="a few logs of each row, and no slow row unless named")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="rows at a time (1)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="store fitted files here, and reuse those there")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"There is no row {unknown[0]}. Choose from {', '.join(ROWS)}.")
    if not DATA.is_dir():
        sys.exit("The reference logs are not here. Set DECOMP_DATA to their folder.")
    if options.keep:
        fits.keep_in(options.keep)
    names = options.rows or [name for name in ROWS if not (options.quick and name in SLOW)]
    figures = dict(_figures(names, options.quick, options.jobs))
    figures["batteries"] = list(over_all_sets(figures))
    if len(names) > 1:
        print("\n".join(f"{name:17} {figure}" for name in [*names, "batteries"] for figure in figures[name]))
    verdicts = [figure.met for row in figures.values() for figure in row if figure.met is not None]
    print(f"{sum(verdicts)} of {len(verdicts)} targets met" + ", on a part of the logs" * options.quick)
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
