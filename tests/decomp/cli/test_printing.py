"""Output whose reader has left, as `head` does."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TANKS = Path(__file__).parents[3] / "examples" / "three-tank.toml"


def unheard(*arguments, **options):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:  # noqa: PTH123
        command = [sys.executable, "-m", "decomp", *map(str, arguments)]
        return subprocess.Popen(command, stdout=closed, stderr=closed, **options)


@pytest.fixture
def log(cli):
    assert cli(["simulate", TANKS, "-o", "log.csv"]).code == 0
    return Path("log.csv")


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_the_files_and_the_exit_status_stand(log, form):
    assert unheard("run", TANKS, log, "-o", "run.csv", "--report", "run.html", "--fail-on-fault", *form).wait() == 0
    assert "prediction" in Path("run.csv").read_text()
    assert Path("run.html").is_file()


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_watch_ends_though_its_input_does_not(log, form):
    with unheard("watch", TANKS, *form, stdin=subprocess.PIPE) as process:
        process.stdin.write(log.read_bytes())
        process.stdin.flush()
        assert process.wait(timeout=120) != 0
