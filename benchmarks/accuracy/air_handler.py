"""An air handler, a day to a log. On a faulty day one actuator was tampered with from the start."""

from collections.abc import Iterator

from benchmarks.accuracy.judging import SURE, Figure, named, rare, tally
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
    model, right, in_an_episode, wrong = fitted(system, healthy), [], [], []
    for day, truth in faulty[::2] if quick else faulty:
        result, actuator = diagnosed(f"{day} ({truth})", model, FOLDER / f"{day}.csv"), truth.split(",")[0]
        now = _by_part({fault.name: fault.probability for fault in result.faults})
        right.append(max(now, key=now.__getitem__, default=None) == actuator)
        ever = _by_part(named(result))
        in_an_episode.append(max(ever, key=ever.__getitem__, default=None) == actuator)
        wrong.append(any(chance >= SURE and part != actuator for part, chance in ever.items()))
    yield tally("the right actuator first", right, 8 / 14)
    yield tally("the same, counting episodes that ended", in_an_episode, None)
    yield rare("sure and wrong", wrong)
    results = [
        diagnosed(f"{path.stem} (healthy)", fitted(system, [other for other in healthy if other != path]), path)
        for path in (healthy[:1] if quick else healthy)
    ]
    yield rare("healthy days, each left out, with a fault", (bool(named(result)) for result in results))


def _by_part(faults: dict[str, float]) -> dict[str, float]:
    """While its command is at the bottom, a valve that is stuck and one that leaks are alike, and share the chance."""
    parts: dict[str, float] = {}
    for name, chance in faults.items():
        part = name.rpartition("_")[0]
        parts[part] = round(parts.get(part, 0.0) + chance, 2)
    return parts
