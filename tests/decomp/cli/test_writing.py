import os
import subprocess
import sys
from pathlib import Path

import polars
import pytest

import decomp


@pytest.mark.parametrize("output", ["base.toml", "mine.toml", "link.csv"])
def test_simulate_writes_over_none_of_its_models_files(cli, output):
    decomp.save(decomp.load("tanks", count=1), "base.toml")
    Path("mine.toml").write_text('extends = "base.toml"\n')
    os.link("mine.toml", "link.csv")
    before = Path(output).read_bytes()
    assert "would be lost" in cli(f"simulate mine.toml -o {output}").err
    assert Path(output).read_bytes() == before


def test_simulate_writes_parquet_by_the_name(cli):
    assert cli("simulate tanks -o log.parquet").code == cli("simulate tanks -o log.csv").code == 0
    assert polars.read_parquet("log.parquet").to_numpy() == pytest.approx(polars.read_csv("log.csv").to_numpy())


def test_escape_codes_in_a_name_do_not_reach_the_terminal(cli):
    name = "\x1b]0;title\x07.csv"
    written, missing = cli(["simulate", "tanks", "-o", name]), cli(["inspect", "tanks", f"no{name}"])
    ranked = cli(["fleet", "tanks", name, "--every", "1e9"])
    for text in (written.err, missing.err, ranked.out):
        assert "\x1b" not in text and "\\x1b]0;title" in text


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no full device to write to")
@pytest.mark.parametrize("command", ["explain tanks", "explain tanks --json", "simulate tanks -o /dev/full"])
def test_a_full_disk_is_bad_input_with_its_cause(command):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "decomp", *command.split()],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    assert done.returncode == 2 and "No space left" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(("command", "status"), [("--help", 0), ("run --no-such-flag", 2)])
def test_a_reader_that_has_left_changes_no_exit_status(command, status):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [sys.executable, "-m", "decomp", *command.split()], stdout=writing, stderr=writing, check=False
    )
    os.close(writing)
    assert done.returncode == status
