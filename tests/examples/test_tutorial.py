"""Follows docs/tutorial.md block by block, as a reader would."""

import re
import shlex
from pathlib import Path

import pytest

import decomp
from tests.decomp.model.files.samples import contents

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.MULTILINE | re.DOTALL)
NUMBER = r"(?<![\w.])(\d+(?:\.\d+)?(?:e-?\d+)?)"


def tidy(text):
    """Without blank lines, rules and padding, which the page leaves out."""
    return "\n".join(" ".join(line.split()) for line in text.splitlines() if line.strip(" ─"))


def assert_shows(shown, printed):
    """Words must be as shown. Estimates may differ a little from one processor to another."""
    pieces = re.split(NUMBER, tidy(shown))
    pattern = NUMBER.join(re.escape(words).replace(re.escape("..."), ".*?") for words in pieces[::2])
    found = re.fullmatch(pattern, tidy(printed), re.DOTALL)
    assert found, f"docs/tutorial.md shows\n{shown}\nbut decomp printed\n{printed}"
    assert list(map(float, found.groups())) == pytest.approx(list(map(float, pieces[1::2])), rel=0.05, abs=0.01)


def test_the_file_that_is_built_up_is_the_example(tmp_path):
    built = tmp_path / "tanks.toml"
    built.write_text("".join(text for kind, text in BLOCKS if kind == "toml"))
    assert contents(decomp.load(built)) == contents(decomp.load(ROOT / "examples/three-tank.toml"))


def test_every_command_and_snippet_prints_what_is_shown(cli, capfd):
    assert {kind for kind, _ in BLOCKS} == {"toml", "csv", "console", "python"}
    for kind, text in BLOCKS:
        if kind == "console":
            for command, shown in re.findall(r"^\$ decomp (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                outcome = cli(shlex.split(command))
                assert outcome.code == (2 if shown.startswith("decomp:") else 0), outcome.err
                assert_shows(shown, outcome.err + outcome.out)
        elif kind == "python":
            exec(text, {})
            assert capfd.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)", text, re.MULTILINE)
        else:
            with Path({"toml": "tanks.toml", "csv": "plan.csv"}[kind]).open("a") as file:
                file.write(text)
