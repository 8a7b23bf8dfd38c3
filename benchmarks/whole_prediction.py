"""A whole prediction of 3,500 samples, beside ProgPy's: `python -m benchmarks.whole_prediction`."""

from unittest.mock import patch

import numpy as np

import decomp
from benchmarks.peers import ProgPyCell
from benchmarks.timing import against, best_seconds
from decomp.model.initial import initial_value
from decomp.prognosis import pending
from decomp.prognosis.future import Steps

TARGET, SAMPLES, MOST_APART = 50_000, 3_500, 0.002
_ROUNDS, _PEER_SAMPLES = 5, 2  # ProgPy takes one sample after another, so its time is scaled from a few
_CURRENT, _ROWS, _PREDICTIONS, _LONGEST = 2.0, 21, 10, 5_000


def main() -> None:
    cell = decomp.load("cell", model="electrochemistry")
    plan = {"time": np.arange(float(_ROWS)), "i": np.full(_ROWS, _CURRENT)}
    log = decomp.simulate(cell, plan, noise=False)
    options = {"future": plan, "predictor": decomp.MonteCarlo(SAMPLES)}

    def ours(count: int) -> decomp.Result:
        """With so many predictions beside the last row's."""
        return decomp.run(cell, log, every=(_ROWS - 1) / count if count else 1e9, **options)

    peer = ProgPyCell({name: parameter.value for name, parameter in cell.parameters.items()})
    starts = [{name: initial_value(cell, name) for name in cell.states}] * _PEER_SAMPLES
    median = ours(0).outlook[0].p50
    with patch.object(
        pending, "steps_from", lambda now, *_: Steps(now + np.arange(_LONGEST), np.zeros(_LONGEST, bool))
    ):
        by_seconds = ours(0).outlook[0].p50
    theirs = float(np.median(peer.end_times(starts, _CURRENT))) - (_ROWS - 1)
    if abs(median / theirs - 1) > 0.05:
        raise SystemExit(f"decomp predicts {median:.0f} s and ProgPy {theirs:.0f} s, so they cannot be compared.")

    rivals = {"with": lambda: ours(_PREDICTIONS), "without": lambda: ours(0)}
    seconds = best_seconds(rivals | {"ProgPy": lambda: peer.end_times(starts, _CURRENT)}, _ROUNDS)
    own, peers = (seconds["with"] - seconds["without"]) / _PREDICTIONS, seconds["ProgPy"] * SAMPLES / _PEER_SAMPLES
    apart = abs(median / by_seconds - 1)
    print(f"A whole prediction of {SAMPLES:,} samples, from the draws to the percentiles: one cell at {_CURRENT:g} A")
    print(f"  decomp {own * 1e3:10.1f} ms   median {median:.1f} s")
    print(f"  ProgPy {peers * 1e3:10,.0f} ms   median {theirs:.1f} s; scaled from {_PEER_SAMPLES} samples")
    print(f"  {against(peers / own, TARGET)}")
    verdict = "met" if apart <= MOST_APART else "MISSED"
    print(f"  The median is {apart:.3%} from that of our own 1 s steps (target {MOST_APART:.1%}: {verdict}).")


if __name__ == "__main__":
    main()
