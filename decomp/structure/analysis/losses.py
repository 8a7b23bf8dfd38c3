"""What can no longer be detected or isolated once a sensor is gone."""

from decomp.structure.analysis.isolability import Isolability, isolability
from decomp.structure.analysis.structure import Structure


def sensor_losses(structure: Structure) -> dict[str, Isolability]:
    """For each sensor, the faults that only it detects, and the pairs of the others that only it isolates.

    The sensor's own faults go with it, and are no loss.
    """
    before = isolability(structure)
    unseen, confused = set(before.undetectable), set(before.not_isolable)
    losses = {}
    for sensor, equations in structure.sensors.items():
        own = {fault for fault, entered in structure.faults.items() if set(entered).issubset(equations)}
        after = isolability(structure, without=equations)
        blind = set(after.undetectable)
        losses[sensor] = Isolability(
            tuple(fault for fault in after.undetectable if fault not in own and fault not in unseen),
            tuple((f, g) for f, g in after.not_isolable if f not in blind and g not in own and (f, g) not in confused),
        )
    return losses
