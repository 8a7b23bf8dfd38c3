import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[4] / "docs/extending.md").read_text(encoding="utf-8")


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """The manual's worked examples, as loose files in the current folder."""
    monkeypatch.chdir(tmp_path)
    for text, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", PAGE, re.DOTALL):
        Path(name).write_text(text)
    Path("logger.txt").write_text(re.search(r"```text\n(.*?)```", PAGE, re.DOTALL)[1])
