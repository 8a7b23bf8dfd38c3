"""One made-up log of a string of four cells, under each known producer's headers."""

import numpy as np
import pytest

import decomp
from decomp import LogError
from decomp.systems.opening import open_logs

T = np.arange(40.0)
AMPS = np.where(T < 10, 0.5, 2.0)
CELL = 4.1 - 0.05 * AMPS - T / 1000
VOLTS, OTHER = 4 * CELL, np.full(len(T), 7.9)
CLOCK = [f"09:00:{each:02.0f}" for each in T]
DATES = [f"2024-03-14 {each}" for each in CLOCK]
PX4 = {"timestamp": 1e6 * T, "voltage_v": VOLTS, "current_a": AMPS, "current_filtered_a": OTHER}
LOGS = {
    "Maccor": {
        "Rec#": T,
        "Step": T,
        "Test (Min)": T / 60,
        "mAmps": 1e3 * AMPS,
        "Volts": VOLTS,
        "ES": T,
        "DPt Time": DATES,
    },
    "Neware": {"DataPoint": T, "Time": T % 10, "Total Time": T, "Current(mA)": -1e3 * AMPS, "Voltage(V)": VOLTS},
    "Arbin": {"Data_Point": T, "Test_Time(s)": T, "Step_Index": T, "Current(A)": -AMPS, "Voltage(V)": VOLTS},
    "BioLogic": {"time/s": T, "Ewe/V": VOLTS, "Ece/V": OTHER, "<I>/mA": -1e3 * AMPS, "control/V": OTHER},
    "Novonix": {"Step Type": T, "Run Time (h)": T / 3600, "Current (A)": -AMPS, "Potential (V)": VOLTS},
    "Gamry": {"Pt": T, "T": T, "Vf": VOLTS, "Im": -AMPS, "Vu": OTHER, "Temp": np.full(len(T), -327.6)},
    "PX4": PX4,
    "ArduPilot": {"TimeUS": 1e6 * T, "Volt": VOLTS, "VoltR": OTHER, "Curr": AMPS, "CurrTot": T, "Temp": 0 * T},
    "EdgeTX": {"Date": ["2024-03-14"] * len(T), "Time": CLOCK, "RxBt(V)": VOLTS, "Curr(A)": AMPS, "TxBat(V)": OTHER},
    "VESC Tool": {"ms_today": 1e3 * T, "input_voltage": VOLTS, "current_motor": OTHER, "current_in": AMPS},
    "VescUart": {"t": T, "avgMotorCurrent": OTHER, "avgInputCurrent": AMPS, "inpVoltage": VOLTS},
    "LeafSpy": {
        "Date/Time": ["14/03/2024 09:00"] * len(T),
        "epoch time": 1.7e9 + T,
        "Pack Volts": VOLTS,
        "Pack Amps": AMPS,
    }
    | {f"CP{n}": (-1) ** n * 1e3 * CELL for n in range(1, 5)}
    | {"HVolt1": VOLTS, "HVolt2": VOLTS},
}


def assert_is_the_log(source, producer):
    model, (opened,) = open_logs("pack", [source])
    log = opened.read()
    volts = sum(log.columns[name] for name in model.sensors)
    np.testing.assert_allclose([log.time - log.time[0], log.columns["i"], volts], [T, AMPS, VOLTS], atol=1e-6)
    assert f"The columns are those that {producer} writes." in log.notices


@pytest.mark.parametrize("producer", LOGS)
def test_a_producers_columns_need_no_flag(producer):
    assert_is_the_log(LOGS[producer], producer)


def test_victrons_three_header_lines(tmp_path):
    devices = "timestamp" + ",Solar Charger [279]" * 2 + ",Battery Monitor [512]" * 2
    lines = [devices, "Europe/Amsterdam (+01:00),Voltage,Current,Voltage,Current", ",V,A,V,A"]
    lines += [f"{date},7.9,1.0,{volts},{-amps}" for date, volts, amps in zip(DATES, VOLTS, AMPS, strict=True)]
    (tmp_path / "vrm.csv").write_text("\n".join(lines) + "\n")
    assert_is_the_log(tmp_path / "vrm.csv", "Victron")


def test_a_current_that_is_marked_unknown_is_no_current():
    with pytest.raises(LogError, match="-1 stands for unknown"):
        decomp.inspect("multirotor", PX4 | {"current_a": np.full(len(T), -1.0)})


def test_where_cells_lack_columns_the_packs_voltage_is_read():
    options = decomp.inspect("pack", PX4 | {f"voltage_cell_v[{n}]": CELL for n in range(3)}).options
    assert (options["cell_voltages"], options["series"]) == (False, 4)


def test_numbered_readings_of_the_whole_pack_are_no_cells():
    options = decomp.inspect(
        "pack", {"time": T, "i": AMPS, "Pack Volts": VOLTS, "HVolt1": VOLTS, "HVolt2": VOLTS}
    ).options
    assert (options["cell_voltages"], options["series"]) == (False, 4)
