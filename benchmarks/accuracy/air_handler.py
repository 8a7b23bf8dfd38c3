"""An air handler, a day to a log. On a faulty day one actuator was tampered with from the start."""

from collections.abc import Iterator

from benchmarks.accuracy.judging import Figure, first, named, rare, sure_and_wrong, tally
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scenarios import located
from benchmarks.scoring import DATA

FOLDER = DATA / "air-handler"


def row(quick: bool) -> Iterator[Figure]:
    system = located("examples/air-handler.toml")
    truths = dict(line.split(": ") for line in (FOLDER / "truth.txt").read_text().splitlines())
    healthy = [FOLDER / f"{day}.csv" for day, truth in truths.items() if truth == "healthy"]
    faulty = [(day, truth) for day, truth in truths.items() if truth != "healthy"]
    model, right, wrong = fitted(system, healthy), [], []
    for day, truth in faulty[::2] if quick else faulty:
        result, actuator = diagnosed(f"{day} ({truth})", model, FOLDER / f"{day}.csv"), truth.split(",")[0]
        right.append((fault := first(result)) is not None and fault.name.startswith(f"{actuator}_"))
        wrong.append(sure_and_wrong(result, lambda name, actuator=actuator: name.startswith(f"{actuator}_")))
    yield tally("the right actuator first", right, 8 / 14)
    yield rare("sure and wrong", wrong)
    results = [
        diagnosed(f"{path.stem} (healthy)", fitted(system, [other for other in healthy if other != path]), path)
        for path in (healthy[:1] if quick else healthy)
    ]
    yield rare("healthy days, each left out, with a fault", (bool(named(result)) for result in results))
