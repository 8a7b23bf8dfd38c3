import stat
from pathlib import Path

import pytest
import sympy
from hypothesis import Phase, given, settings

import decomp
from decomp import Input, Model, ModelError, Parameter, State, der
from decomp.model.files.document import document_of
from decomp.model.files.reader import ModelFile
from decomp.model.files.writer import text_of
from decomp.model.model import replaced
from tests.decomp.model.files.random_models import models, values
from tests.decomp.model.files.samples import TWO_TANKS, contents

EXAMPLES = sorted((Path(__file__).parents[4] / "examples").glob("*.toml"))
SHIPPED = [("cell", {}), ("rover-eps", {"series": 3}), ("rover", {"series": 2}), *((path, {}) for path in EXAMPLES)]
h, k, q = sympy.symbols("h k q")
TANK = Model(
    states={h: State(1.0, spread=0.1)},
    parameters={k: 0.5},
    inputs=[q],
    equations={"balance": sympy.Eq(der(h), q - k * h)},
)


def reread(model):
    return ModelFile(Path("model.toml"), document_of(text_of(model).encode())).model()


@pytest.mark.parametrize(("system", "options"), SHIPPED, ids=[Path(system).stem for system, _ in SHIPPED])
def test_a_shipped_system_reads_back_exactly(system, options, tmp_path):
    model = decomp.load(system, **options)
    decomp.save(model, tmp_path / "saved.toml")
    again = decomp.load(tmp_path / "saved.toml")
    assert contents(again) == contents(model)
    assert text_of(again) == text_of(model)


@settings(max_examples=30, phases=[Phase.generate])  # shrinking one takes minutes
@given(models())
def test_a_random_model_reads_back_the_same(model):
    assert contents(reread(model), exact=False) == contents(model, exact=False)


@settings(max_examples=75)
@given(values(["a", "lambda", "not"], depth=4))
def test_a_random_expression_reads_back_the_same(value):
    model = Model(equations={"it": sympy.Eq(h, value, evaluate=False)})
    assert contents(reread(model), exact=False) == contents(model, exact=False)


def test_copies_do_not_lengthen_the_file():
    short, long = (text_of(decomp.load("rover-eps", series=series)).splitlines() for series in (2, 20))
    assert len(short) == len(long)


def test_a_copy_that_differs_is_written_as_its_difference():
    model = Model(parts=[TANK.copy(n, {q: f"q_{n - 1}"}) for n in (1, 2, 3)]).with_values({"k_2": 0.7})
    document = document_of(text_of(model).encode())
    assert document["copies"] == [{"of": "component", "count": 3, "connect": {"q": "q_{n-1}"}}]
    assert document["parameters"] == {"k_2": 0.7}
    assert contents(reread(model)) == contents(model)


def test_a_copy_can_lack_what_the_first_one_has():
    plain = replaced(TANK, states={"h": Model(states={h: 1.0}).states["h"]}, inputs={"q": Input(modes=(0.0, 1.0))})
    model = Model(parts=[Model(parts=[TANK], faults={k: "+"}, guesses={q: 2.0}).copy(1), plain.copy(2)])
    assert contents(reread(model)) == contents(model)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Model(equations={"e": sympy.Eq(h, sympy.Symbol("a b"))}), r"\[equations\] e: 'a b' cannot be a name"),
        (Model(equations={"e": sympy.Eq(h, sympy.Symbol("pi"))}), "would be read as the constant"),
        (Model(equations={"e": sympy.Eq(h, k**200)}), "over the limit of 128"),
        (Model(parameters={k: Parameter(1.0, unit="\udc80")}), "not valid Unicode"),
        ("model.toml", "give a Model first"),
    ],
)
def test_what_no_file_can_hold_is_refused_and_the_old_file_stays(model, words, file):
    path = file(TWO_TANKS)
    with pytest.raises(ModelError, match=words):
        decomp.save(model, path)
    assert path.read_text() == TWO_TANKS
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(ModelError, match=r"tank\.toml: cannot be written.*folder that exists"):
        decomp.save(TANK, tmp_path / "none" / "tank.toml")


def test_saving_keeps_a_link_and_the_permissions(file):
    target = file("old")
    target.chmod(0o640)
    link = target.with_name("link.toml")
    link.symlink_to(target)
    decomp.save(TANK, link)
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == (text_of(TANK), 0o640)
