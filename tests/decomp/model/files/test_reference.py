"""docs/model-files.md against the code."""

import dataclasses
import re
from pathlib import Path

import pytest

import decomp
from decomp.model.files.entries import RECORDS
from decomp.model.files.functions import FUNCTIONS
from decomp.model.files.parser import SPECIAL_FORMS

PAGE = (Path(__file__).parents[4] / "docs/model-files.md").read_text("utf-8")
SNIPPETS = re.findall(r"^```toml\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("snippet", SNIPPETS, ids=range(len(SNIPPETS)))
def test_a_snippet_is_a_system_that_can_be_monitored(snippet, file):
    file(SNIPPETS[0], "heater.toml")
    explanation = decomp.explain(decomp.load(file(snippet)))
    assert explanation.signatures and all(explanation.signatures.values())


def test_every_key_and_function_is_there():
    keys = {field.name for record in RECORDS.values() for field in dataclasses.fields(record)}
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE))))
    assert {*keys, *FUNCTIONS, *SPECIAL_FORMS} <= quoted
