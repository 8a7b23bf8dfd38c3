"""The manual's snippets run as they are printed."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def python(*arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_readme_goes_from_a_model_to_a_diagnosis(tmp_path):
    (tmp_path / "tank.toml").write_text(snippets("README.md", "toml")[0])
    lines = [line for block in snippets("README.md", "sh") for line in block.splitlines() if "tank.toml" in line]
    *_, verdict = (python("-m", *line.partition("#")[0].split(), folder=tmp_path) for line in lines)
    assert re.search(r"Fault: k = 0\.0(39|4)", verdict)
    assert re.search(r"overflow: .* left", verdict)


@pytest.mark.parametrize(
    ("page", "printed"), [("python", "k_2-"), ("live", "V_bias"), ("comparison", "together"), ("pictures", "i_B*")]
)
def test_the_python_of_a_page_runs(tmp_path, page, printed):
    (tmp_path / "page.py").write_text("\n".join(snippets(f"docs/{page}.md", "python")))
    assert printed in python("page.py", folder=tmp_path)


def test_a_strategy_is_added_as_the_page_says(tmp_path):
    (tmp_path / "pairs.py").write_text(snippets("docs/strategies.md", "python")[0])
    lines = snippets("docs/strategies.md", "sh")[0].splitlines()
    explained, _, verdict, compared = (python("-m", *line.split(), folder=tmp_path) for line in lines)
    assert "level_3+level_4" in explained and "Fault: level_2_bias" in verdict and "pairs" in compared
