"""A program that was written against a release keeps working: nothing of the stored surface may go."""

from pathlib import Path

from tests.released.surface import surface

STORED = set((Path(__file__).with_name("released") / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_all_that_was_released_is_still_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {"decomp.run(every) defaults to 100.0", "decomp run --future", "run --json: .faults[].onset"} <= STORED
    assert sorted(STORED - surface()) == []
