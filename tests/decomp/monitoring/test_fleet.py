import numpy as np
import polars as pl
import pytest

import decomp
from submodels.filters import ukf
from tests.oracles.streams import OPTIONS, small_rover, troubled

CELL = decomp.load("cell")


def cell_log(current, seed, faults=(), step=1.0):
    plan = {"time": step * np.arange(400.0), "i": np.where(np.arange(400) < 5, 0.0, current)}
    return decomp.simulate(CELL, plan, seed=seed, faults=faults)


def test_each_vehicle_gets_exactly_the_result_of_its_own_run():
    logs = {"a": troubled(0), "b": troubled(1, 800), "c": {k: v[::2] for k, v in troubled(2).items()}}
    expected = {name: decomp.run(small_rover(), log, **OPTIONS) for name, log in logs.items()}
    assert {v.name: v.result for v in decomp.run_fleet(small_rover(), logs, **OPTIONS).vehicles} == expected
    with decomp.RayActors(2) as engine:
        fleet = decomp.run_fleet(small_rover(), logs, engine=engine, **OPTIONS)
    assert {v.name: v.result for v in fleet.vehicles} == expected


def test_vehicles_fill_the_lanes_together(monkeypatch):
    logs, sizes, track = [cell_log(2.0, seed) for seed in range(8)], set(), ukf.track
    monkeypatch.setattr(ukf, "track", lambda loader, bank, *rest: sizes.add(bank.size) or track(loader, bank, *rest))
    decomp.run_fleet(CELL, logs)
    assert sizes == {8, 3}  # all cells' filters in one call; and each cell's with its twins for two faults


def test_the_command_ranks_exports_and_passes_over_a_bad_log(cli, tmp_path):
    logs = {"idle": cell_log(0.5, 0), "=busy": cell_log(3.0, 1), "broken": cell_log(1.0, 2, [("V_bias", 0.5, 300)])}
    for name, log in logs.items():
        log.write_csv(tmp_path / f"{name}.csv")
    (tmp_path / "bad.csv").write_text("time,i,V\n0,1,4\n1,x,4\n")
    line = "fleet cell bad.csv idle.csv gone.csv =busy.csv broken.csv"
    outcome = cli(f"{line} --json -o all.parquet")
    order = ["broken.csv", "=busy.csv", "idle.csv", "bad.csv", "gone.csv"]
    assert (
        [each["vehicle"] for each in outcome.json["vehicles"]]
        == order
        == pl.read_parquet("all.parquet")["vehicle"].to_list()
    )
    assert outcome.code == 0 and "bad.csv: line 3" in outcome.err
    outcome = cli(f"{line} -o all.csv --warn-at 45 --fail-on-fault")
    assert outcome.code == 1 and "V_bias" in outcome.out
    assert pl.read_csv("all.csv").select("vehicle", "status").row(0) == ("'=busy.csv", "time is short")


@pytest.mark.parametrize(
    ("rest", "message"),
    [("gone.csv", "No log could be read"), ("a.csv -o a.csv", "would be lost"), ("a.csv -o a.txt", ".csv or .parquet")],
)
def test_bad_arguments(cli, rest, message):
    outcome = cli(f"fleet cell {rest}")
    assert outcome.code == 2 and message in outcome.err
