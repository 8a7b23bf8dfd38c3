import sys
from importlib import import_module

EXPERIMENTS = {
    "prediction-uncertainty": "benchmarks.papers.prediction_uncertainty",
    "rover-battery": "benchmarks.papers.rover_battery",
    "particle-filter": "benchmarks.empirical_models",
    "multirotor": "benchmarks.flights",
}

if unknown := set(sys.argv[1:]) - EXPERIMENTS.keys():
    raise SystemExit(f"There is no experiment {', '.join(unknown)}. Choose from {', '.join(EXPERIMENTS)}.")
for name in sys.argv[1:] or EXPERIMENTS:
    import_module(EXPERIMENTS[name]).main()
    print(flush=True)
