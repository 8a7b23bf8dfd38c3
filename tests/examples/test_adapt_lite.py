from pathlib import Path

import pytest
from scipy.io import loadmat

import decomp
from benchmarks.scoring import DATA

MODEL = Path(__file__).parents[2] / "examples" / "adapt-lite.toml"
KINDS = {
    "Offset": "bias",
    "Drift": "drift",
    "ResistanceDrift": "drift",
    "Stuck": "stuck",
    "IntermittentOffset": "intermittent",
}


def test_every_analogue_sensor_has_every_kind_of_fault():
    sensors = decomp.load(MODEL).sensors
    assert len(sensors) == 9
    assert all(len(sensor.faults) == 5 for sensor in sensors.values())


@pytest.mark.parametrize("path", sorted((DATA / "adapt").glob("*.mat")), ids=lambda path: path.stem)
def test_real_log(path):
    injected = loadmat(path, simplify_cells=True)["metadata"]["FaultInject"]
    result = decomp.run(decomp.load(MODEL), path)
    assert result.alarms[0].time >= injected["Time"]
    assert (
        max(result.faults, key=lambda fault: fault.probability).name == f"{injected['Loc']}_{KINDS[injected['Mode']]}"
    )
    assert all(result.faults[0].name in fault.rivals for fault in result.faults[1:])
