import pytest

from decomp.fitting.fitter import Fitter


@pytest.fixture
def fitters(monkeypatch):
    """Fits stop after the parameters, which is quicker, and leave their `Fitter` here."""
    seen = []
    monkeypatch.setattr(Fitter, "fit_noise", lambda fitter, *_: seen.append(fitter))
    return seen
