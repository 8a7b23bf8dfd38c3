"""Many cells that read one noisy current are no more sure of a fault in it than that noise allows."""

import numpy as np

import decomp

ROWS_AFTER, BIAS = 100, 1.0


def test_the_size_of_a_fault_in_a_shared_sensor_is_within_its_stated_error():
    model = decomp.load("rover-eps", series=24)
    errors, spreads = [], []
    for seed, onset in enumerate([120.0, 200.0, 260.0, 400.0] * 2):
        time = np.arange(onset + ROWS_AFTER)
        load = {"time": time, "i_L": 3 + np.sin(time / 9)}
        log = decomp.simulate(model, load, faults=[("i_B_bias", BIAS, onset)], seed=seed)
        (fault,) = decomp.run(model, log, every=np.inf).faults
        assert fault.name == "i_B_bias"
        errors.append(fault.estimate - BIAS)
        spreads.append(fault.std)
    assert 0.5 < np.sqrt(np.mean(np.square(np.divide(errors, spreads)))) < 2
    # Even against the true current, the mean of so many readings would be no surer than this.
    assert min(spreads) > 0.8 * model.sensors["i_B"].noise / np.sqrt(ROWS_AFTER)
