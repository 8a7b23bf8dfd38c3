"""A program that was written against a release keeps working: nothing of the stored surface may go."""

from pathlib import Path

import decomp
from tests.released.surface import surface

STORED = set((Path(__file__).with_name("released") / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_all_that_was_released_is_still_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {"decomp.run(every) defaults to 100.0", "decomp run --future", "run --json: .faults[].onset"} <= STORED
    assert sorted(STORED - surface()) == ["decomp.run(every) defaults to 100.0"]  # unless the model says; see below


def test_a_model_that_does_not_say_how_often_is_predicted_every_100_s():
    log = decomp.simulate(decomp.load("cell"), {"time": range(350), "i": [2.0] * 350})
    assert [each.time for each in decomp.run("cell", log).predictions] == [100, 200, 300]
