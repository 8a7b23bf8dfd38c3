import numpy as np
import pytest
import sympy

from submodels.compiler import loader
from submodels.symbolic.formula import formula, slot
from tests.oracles.operations import compute

X = np.linspace(0.5, 3, 11)


def assert_right(folder):
    fresh = loader.Loader(folder)
    for function, reference in ((sympy.log, np.log), (sympy.exp, np.exp)):
        np.testing.assert_allclose(compute(formula(function(slot(0))), [X], loader=fresh)[0], reference(X), rtol=1e-14)


def entries(folder):
    return {path: path.read_bytes() for path in sorted(folder.iterdir())}


def test_a_warm_cache_needs_no_compiler(tmp_path, monkeypatch):
    assert_right(tmp_path)
    monkeypatch.delattr(loader, "_compile")
    assert_right(tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[: len(own) // 2],
        lambda own, other: own[:200] + bytes([own[200] ^ 1]) + own[201:],
        lambda own, other: other,
    ],
    ids=["emptied", "cut short", "one bit", "mixed up"],
)
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    assert_right(tmp_path)
    sound = entries(tmp_path)
    for (path, own), other in zip(sound.items(), reversed(sound.values()), strict=True):
        path.write_bytes(damage(own, other))
    assert_right(tmp_path)
    assert entries(tmp_path) == sound


def test_a_folder_that_cannot_be_made_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert_right(tmp_path / "file" / "cache")


def test_an_entry_that_cannot_be_replaced_leaves_no_litter(tmp_path):
    assert_right(tmp_path)
    paths = list(entries(tmp_path))
    for path in paths:
        path.unlink()
        path.mkdir()
    assert_right(tmp_path)
    assert sorted(tmp_path.iterdir()) == paths
