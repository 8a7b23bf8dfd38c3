"""The cost of a step of 1,000 particles, beside ProgPy's: `python -m benchmarks.particle_step`."""

import numpy as np

import decomp
from benchmarks.peers import ProgPyCell
from benchmarks.timing import against, best_seconds
from decomp.engines.worker import local_loader
from decomp.estimation import priors
from decomp.estimation.columns import column_numbers, conditioner_for
from decomp.estimation.filter_set import FilterSet, build_filter
from decomp.estimation.filters.built_in import Particles
from rover_eps import ROVER_EPS

TARGET, COUNT = 150, 1_000
_ROUNDS, _BRANCHES = 7, 2
_ROWS, _PEER_ROWS, _BLOCK_ROWS = 2_000, 30, 100


def main() -> None:
    pack, cell = decomp.load("rover-eps", parallel=_BRANCHES), decomp.load("cell")
    log = decomp.simulate(pack, ROVER_EPS.inputs(pack, 0)).head(_ROWS)
    columns = column_numbers(pack)
    filters = FilterSet([build_filter(pack, "V_1*", columns)], {}, Particles(COUNT))
    (bank,), (start,) = filters.banks, filters.first_beliefs()
    samples, _ = conditioner_for(pack).condition(log["time"].to_numpy(), log.select(list(columns)).to_numpy())
    expected = np.empty(len(samples.times))

    def ours() -> None:
        particle_set = start
        for row in range(0, len(samples.times), _BLOCK_ROWS):  # in blocks, as between two predictions
            particle_set, track = filters.method.track(
                local_loader(), bank, particle_set, samples.part(row, row + _BLOCK_ROWS)
            )
            expected[row : row + _BLOCK_ROWS] = track.expected[:, 0]

    values, noise = {name: parameter.value for name, parameter in cell.parameters.items()}, pack.sensors["V_1"].noise
    # ProgPy's inputs have no noise, so its ohmic drop is given what the current's noise would do to it in a second.
    spreads = {name: priors.process_noise(pack, f"{name}_1") for name in cell.states}
    spreads["V_o"] = pack.sensors["i_B"].noise / _BRANCHES * values["R_o"] / values["tau_o"]
    full = {name: priors.initial_value(cell, name) for name in cell.states}
    follow = ProgPyCell(values).particle_filter(full, spreads, noise, COUNT)
    currents, voltages, filtered = log["i_B"].to_numpy() / _BRANCHES, log["V_1"].to_numpy(), []

    def theirs() -> None:
        row = len(filtered) * _PEER_ROWS
        filtered.append(follow(currents[row : row + _PEER_ROWS], voltages[row + 1 : row + 1 + _PEER_ROWS]))

    seconds = best_seconds({"decomp": ours, "ProgPy": theirs}, _ROUNDS)
    apart = float(np.sqrt(np.mean((expected[-_ROWS:][_PEER_ROWS::_PEER_ROWS][:_ROUNDS] - filtered) ** 2)))
    if not apart < noise:
        raise SystemExit(f"The two filters are {apart * 1e3:.1f} mV apart, so their times cannot be compared.")
    step, peer_step = seconds["decomp"] / len(samples.times), seconds["ProgPy"] / _PEER_ROWS
    print(f"Particle filter step, {COUNT:,} particles, for one cell of a simulated log of the pack")
    print(f"  decomp {step * 1e6:10.1f} us   {start.mean.shape[1]} variables: 7 states, capacity, resistance, current")
    print(f"  ProgPy {peer_step * 1e6:10.1f} us   8 variables: 7 states, temperature")
    print(f"  {against(peer_step / step, TARGET)}")
    print(f"  Their voltages differ by {apart * 1e3:.1f} mV rms (noise: {noise * 1e3:g} mV).")


if __name__ == "__main__":
    main()
