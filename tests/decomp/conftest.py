import json
import sys
from typing import NamedTuple

import pytest

from decomp.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(monkeypatch, capfd, tmp_path):
    """Runs a command line, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        monkeypatch.setattr(sys, "argv", ["decomp", *(line.split() if isinstance(line, str) else map(str, line))])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capfd.readouterr())

    return invoke
