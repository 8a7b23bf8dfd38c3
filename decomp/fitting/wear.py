"""What one whole log says of a machine's tracked parameters."""

from collections.abc import Mapping

from threadpoolctl import threadpool_limits

from decomp.fitting.least_squares import Problem
from decomp.fitting.open_loop import OpenLoop
from decomp.fitting.plan import Freedom
from decomp.fitting.stretches import stretches_of
from decomp.fitting.unknowns import Unknowns
from decomp.logs import Log
from decomp.model.initial import at_rest
from decomp.model.model import Model
from decomp.structure.causality import causal_model

_ROOM = 3.0  # of a parameter's spread, so that the log outweighs the prior


def worn_values(model: Model, log: Log, wearing: Mapping[str, Freedom]) -> dict[str, float]:
    """By least squares with hindsight. A filter's last estimate lags, and puts some wear down to its states."""
    stretches, values = stretches_of(model, [log]), dict[str, float]()
    acting = causal_model(model).mentions
    for sensor in model.sensors:
        loop, free, own = OpenLoop.of(model, sensor, local=True), {}, []
        for name in loop.names:
            if (parameter := model.parameters.get(name)) and name in acting and name not in values:
                tracked = Freedom(_ROOM * parameter.spread, False, parameter.spread / 100) if parameter.spread else None
                if freedom := tracked or wearing.get(model.family_of(name)):
                    free[model.family_of(name)] = freedom
                    own.append(name)
        unknowns = Unknowns(model, free, values, [{}] * len(stretches), [at_rest(model, s.held[0]) for s in stretches])
        with threadpool_limits(1):
            Problem(unknowns, [loop], dict(enumerate(stretches)), free).solve(lambda: None)
        values |= {name: float(unknowns.parameter(name, None)) for name in own}
    return values
