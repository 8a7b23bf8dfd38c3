import numpy as np

import decomp
from decomp.engines.engine import InProcess
from decomp.monitoring.checkpoints.codec import encoded
from decomp.monitoring.lockstep import alone
from decomp.monitoring.pipeline import Pipeline
from decomp.monitoring.run_settings import RunSettings
from decomp.prognosis.pending import Pending
from decomp.workflows.contracts.rig import reservoir, simulated_log


class Late:
    """It reads the past only when the prediction is computed."""

    def demands(self, past):
        def legs(points):
            return decomp.Legs.steady(np.tile(past.last(20).mean, (len(points), 1)))

        return {None: decomp.Demand(past.names, np.zeros(1), 0, legs)}


def test_a_pending_prediction_neither_reads_nor_changes_its_monitor():
    rows, pipeline = simulated_log(True).to_numpy(), Pipeline(reservoir(), None, RunSettings(load=Late()), InProcess())
    (pending,) = (each for each in alone(pipeline.feeding(rows[:150, 0], rows[:150, 1:])) if isinstance(each, Pending))
    state, at_once = encoded(pipeline), pending.start(InProcess())()
    assert encoded(pipeline) == state
    alone(pipeline.feeding(rows[150:, 0], rows[150:, 1:]))
    assert pending.start(InProcess())() == at_once
