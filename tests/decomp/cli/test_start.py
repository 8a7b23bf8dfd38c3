"""What a fresh process does before it gets to work."""

import os
import subprocess
import sys


def start(*arguments, cache):
    command = [sys.executable, "-X", "importtime", "-m", "decomp", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | {"DECOMP_CACHE": str(cache)}, text=True, **pipes)


def finish(process):
    """What it printed, and the modules that it imported."""
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out, {line.rpartition("|")[2].strip() for line in err.splitlines()}


def test_help_imports_nothing_heavy(tmp_path):
    _, modules = finish(start("--help", cache=tmp_path))
    assert "typer" in modules
    assert not modules & {"numpy", "sympy", "numba", "polars", "networkx", "pydantic"}


def test_the_state_of_the_cache_changes_no_result(cli, tmp_path):
    (tmp_path / "load.csv").write_text("time,i\n" + "".join(f"{time},2\n" for time in range(120)))
    assert cli("simulate cell --inputs load.csv -o log.csv").code == 0
    run, cache = ("run", "cell", tmp_path / "log.csv", "--json"), tmp_path / "cache"

    (cold, _), (rival, _) = map(finish, [start(*run, cache=cache) for _ in range(2)])
    written = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert {path.suffix for path in written} == {".kernel", ".program", ".sobol"}

    warm, modules = finish(start(*run, cache=cache))
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == written
    needless = ("scipy.stats", "scipy.special", "scipy.linalg", "networkx", "pint", "submodels.compiler.passes")
    unasked = (
        "plotly",
        "jinja2",
        "decomp.presentation.report",
        "decomp.monitoring.recording",
        "decomp.logs.record_table",
    )
    assert not {name for name in modules if name.startswith((*needless, *unasked))}

    for path in written:
        path.write_bytes(path.read_bytes()[:-9])
    damaged, _ = finish(start(*run, cache=cache))
    unwritable, _ = finish(start(*run, cache=tmp_path / "log.csv" / "cache"))
    assert '"p50"' in cold
    assert cold == rival == warm == damaged == unwritable
