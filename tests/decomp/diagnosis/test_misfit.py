"""A model that does not fit the log says so, instead of naming a fault."""

import pytest

import decomp
from tests.oracles import tanks
from tests.oracles.cell import Cell, discharge, flat, usual_fit, varying


def check(result):
    assert result.faults == []
    assert any(warning.kind == "misfit" and "decomp fit" in warning.message for warning in result.warnings)


@pytest.mark.parametrize(
    ("cell", "fitted"),
    [
        (Cell.of(50.0), False),
        (Cell.of(5.0), False),
        (Cell.of(50.0), True),
        (Cell.of(5.0), True),
        (Cell.of(2.5, flat), True),
    ],
)
def test_another_cell(cell, fitted):
    check(
        decomp.run(
            usual_fit().model if fitted else decomp.load("cell"), discharge(cell, varying(cell.capacity, 3)), every=1e6
        )
    )


def test_a_users_model_with_wrong_values(tmp_path):
    (tmp_path / "tanks.toml").write_text(tanks.FILE)
    check(decomp.run(tmp_path / "tanks.toml", tanks.log(1)))


def test_a_true_fault_is_no_misfit():
    log = discharge(Cell(), varying(2.5, 3))
    log["V"][150:] += 0.05
    result = decomp.run(usual_fit().model, log, every=1e6)
    assert [(fault.name, fault.estimate) for fault in result.faults] == [("V_bias", pytest.approx(0.05, rel=0.25))]
    assert result.warnings == []
