"""Loggers' own files. Made-up ones are written by the formats' libraries."""

import shutil
import sys

import numpy as np
import pytest
from scipy.io import savemat

import decomp
from decomp import LogError
from decomp.systems.opening import open_logs

TIME = np.arange(50.0)
AMPERES = np.where(TIME < 10, 0.0, 2.0)
VOLTS = 4.0 - 0.0625 * AMPERES - TIME / 1024


def assert_reads_back(path, **options):
    log = open_logs("cell", [path], **options)[1][0].read()
    np.testing.assert_allclose([log.time - log.time[0], log.columns["i"], log.columns["V"]], [TIME, AMPERES, VOLTS])


def write_bag(folder, kind, battery):
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if kind == "bag" else Stores.LATEST)
    types, serialised = store.types, store.serialize_ros1 if kind == "bag" else store.serialize_cdr
    header = {"stamp": types["builtin_interfaces/msg/Time"](0, 0), "frame_id": ""} | (
        {"seq": 0} if kind == "bag" else {}
    )

    def messages(amperes, volts):
        if not battery:
            return {
                "/battery/current": types["std_msgs/msg/Float64"](amperes),
                "/battery/voltage": types["std_msgs/msg/Float64"](volts),
            }
        none, head = np.zeros(0, np.float32), types["std_msgs/msg/Header"](**header)
        state = types["sensor_msgs/msg/BatteryState"]
        return {"/pack": state(head, volts, 0.0, -amperes, 1.0, 2.0, 2.5, 0.5, 2, 1, 2, True, none, none, "", "")}

    plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
    writer = (
        rosbag1.Writer(folder / "log.bag")
        if kind == "bag"
        else rosbag2.Writer(folder / "log", version=9, storage_plugin=plugin)
    )
    with writer:
        topics = {
            name: writer.add_connection(name, each.__msgtype__, typestore=store)
            for name, each in messages(0, 0).items()
        }
        for time, *values in zip(TIME, AMPERES, VOLTS, strict=True):
            for late, (name, message) in enumerate(messages(*values).items()):
                writer.write(
                    topics[name], int(1e9 * (time + 1e9)) + 10**6 * late, serialised(message, message.__msgtype__)
                )
    return next(folder.rglob(f"*.{kind}"))


def write_mdf(folder):
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        file.append([Signal(-1000 * AMPERES, TIME, name="BattCurrent", unit="mA")])
        file.append([Signal(VOLTS, TIME + 0.01, name="BattVoltage", unit="V")])
        return file.save(folder / "log.mf4")


@pytest.mark.parametrize("kind", ["bag", "mcap", "db3"])
@pytest.mark.parametrize("battery", [True, False])
def test_a_bag_reads_back(tmp_path, kind, battery):
    assert_reads_back(shutil.copy(write_bag(tmp_path, kind, battery), tmp_path / "with another name"))


def test_mdf_reads_back(tmp_path):
    assert_reads_back(write_mdf(tmp_path))


def test_matlab_4_reads_back_beside_a_matrix(tmp_path):
    savemat(tmp_path / "log.mat", {"time": TIME, "i": AMPERES, "V": VOLTS, "gains": np.eye(4)}, format="4")
    assert_reads_back(tmp_path / "log.mat")


def test_matlab_7_3_reads_back(tmp_path):
    import h5py

    with h5py.File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        for name, values in {"time": TIME, "i": AMPERES, "V": VOLTS}.items():
            file[f"meas/{name}"] = values[None]
    with (tmp_path / "log.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_reads_back(tmp_path / "log.mat")


def test_structs_that_are_alike_are_several_tests(tmp_path):
    longer = {"time": np.arange(80.0), "i": np.ones(80), "V": np.linspace(4, 3, 80)}
    savemat(tmp_path / "log.mat", {"pulse": {"time": TIME, "i": AMPERES, "V": VOLTS}, "slow": longer})
    assert "--where table=pulse" in decomp.inspect("cell", tmp_path / "log.mat").notices[0]
    assert_reads_back(tmp_path / "log.mat", where={"table": "pulse"})


def test_a_text_log_of_ardupilot_gives_its_capacity(tmp_path):
    lines = [
        "FMT, 1, 9, PARM, QNf, TimeUS,Name,Value",
        "FMT, 2, 9, BAT, Qff, TimeUS,Volt,Curr",
        "PARM, 1, BATT_CAPACITY, 3300",
    ]
    lines += [f"BAT, {1e6 * t:.0f}, {4 * v}, {i}" for t, i, v in zip(TIME, AMPERES, VOLTS, strict=True)]
    (tmp_path / "flight.log").write_text("\n".join(lines) + "\n")
    found = decomp.inspect("multirotor", tmp_path / "flight.log")
    assert (found.duration, found.options["series"], found.options["rated_capacity"]) == (49, 4, 3.3)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    path = write_mdf(tmp_path)
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(LogError, match=r'an MDF file.*pip install "decomp-phm\[mdf\]"'):
        decomp.inspect("cell", path)


MEASURED = {
    "px4.ulg": ("multirotor", {"instance": 1}, 6.0, 49.48, 49.91),
    "ardupilot.bin": ("multirotor", None, 0.81, 12.39, 12.40),
    "neware.ndax": ("cell", None, 43800, 1.50, 4.40),
    "biologic.mpr": ("cell", None, 456309.6, 2.0, 3.8),
}


@pytest.mark.parametrize("name", MEASURED)
def test_a_measured_file_has_its_known_values(data, name):
    system, where, *expected = MEASURED[name]
    found = decomp.inspect(system, data / "native" / name, where=where)
    assert [found.duration, found.variables["V"].min, found.variables["V"].max] == pytest.approx(expected, abs=0.02)


def assert_is_noticed_or_refused(system, path, cut, where=None):
    whole = decomp.inspect(system, path, where=where)
    cut.write_bytes(path.read_bytes()[: int(0.8 * path.stat().st_size) | 1])
    try:
        found = decomp.inspect(system, cut, where=where)
    except LogError as error:
        assert "damaged" in str(error)
    else:
        assert found.rows <= whole.rows and any("cut short" in notice for notice in found.notices)


@pytest.mark.parametrize("name", MEASURED)
def test_a_measured_file_that_is_cut_short(data, tmp_path, name):
    assert_is_noticed_or_refused(MEASURED[name][0], data / "native" / name, tmp_path / name, MEASURED[name][1])


@pytest.mark.parametrize("kind", ["bag", "mcap", "db3", "mf4"])
def test_a_made_up_file_that_is_cut_short(tmp_path, kind):
    path = write_mdf(tmp_path) if kind == "mf4" else write_bag(tmp_path, kind, True)
    assert_is_noticed_or_refused("cell", path, tmp_path / f"cut.{kind}")
