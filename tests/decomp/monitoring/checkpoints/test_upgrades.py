"""A state folder outlives changes to the registered system that its model starts from, and no others."""

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Parameter, Sensor, State, der
from decomp.monitoring.checkpoints import model_record

h, k, q, area, film = symbols("h k q area film")


def tanks(leaking=False, area_value=20.0):
    """It takes the place of the registered `tanks`. With `leaking` it has gained a state and a fault."""

    def build(count: int = 1):
        return Model(
            "tanks",
            states={h: State(1.0, spread=0.5)} | ({film: State(0.002, spread=0.001)} if leaking else {}),
            parameters={k: Parameter(0.1, spread=0.02), area: area_value * count},
            inputs={q: Input(typical=0.1)},
            equations={"balance": Eq(area * der(h), q - k * h - film * int(leaking))}
            | ({"fouling": Eq(der(film), -film / 1000)} if leaking else {}),
            sensors={"level": Sensor(h, noise=0.01, faults=["bias"] * leaking)},
        )

    return decomp.System(build)


@pytest.fixture
def resumed(tmp_path, monkeypatch):
    def resume(system, rows=0, filter=None, **settings):
        monkeypatch.setattr(model_record, "find", lambda name: system)
        with decomp.Monitor(system, settings=settings, state=tmp_path, filter=filter) as monitor:
            if rows:
                monitor.feed({"time": np.arange(rows), "q": np.full(rows, 0.1), "level": np.full(rows, 1.25)})
            return {each.name: (each.mean, each.std) for each in monitor.estimates}

    return resume


@pytest.mark.parametrize("method", [None, decomp.Particles(2000)])
def test_beliefs_are_kept_by_name_and_a_new_state_has_its_prior(resumed, method):
    before, tolerance = resumed(tanks(), 200, method, area=25), 0.1 if method else 1e-12
    after = resumed(tanks(leaking=True), 0, method, area=25)
    assert after.pop("film") == pytest.approx((0.002, 0.001), rel=tolerance)
    assert after == {name: pytest.approx(moments, rel=tolerance) for name, moments in before.items()}
    assert resumed(tanks(leaking=True), 300, method, area=25)["h"][0] == pytest.approx(1.25, abs=0.01)
    assert resumed(tanks(), 0, method, area=25).keys() == {"h", "k"}


@pytest.mark.parametrize("setting", [{}, {"area": 20.0}, {"area": 30.0}])
def test_a_default_may_move_from_or_to_a_setting(resumed, setting):
    before = resumed(tanks(), 20, **setting)
    assert resumed(tanks(area_value=30.0), **setting) == before


@pytest.mark.parametrize(
    ("settings", "entry"),
    [
        ({"area": 26}, r"\[parameters\] area.value"),
        ({}, r"\[parameters\] area.value"),
        ({"area": 25, "level_noise": 0.02}, r"\[sensors\] level.noise"),
        ({"area": 25, "count": 2}, r"\[options\] count"),
    ],
)
def test_other_settings_are_refused_by_name(resumed, settings, entry):
    resumed(tanks(), 20, area=25)
    with pytest.raises(decomp.DecompError, match=f"another model of tanks, with another {entry}"):
        resumed(tanks(leaking=True), **settings)


def test_a_file_that_extends_a_system_is_known_by_what_it_changes(tmp_path):
    def opened(equation):
        path = tmp_path / "mine.toml"
        path.write_text(
            f'extends = "cell"\nname = "mine"\n[options]\nthermal = true\n[equations]\npower = "{equation}"'
        )
        decomp.Monitor(path, state=tmp_path / "state").close()
        return model_record.record_of(decomp.load(path))["own"]

    assert opened("P = 2 * V * i") == ["[equations] power", "[options] thermal"]
    with pytest.raises(decomp.DecompError, match=r"another \[equations\] power"):
        opened("P = 3 * V * i")
