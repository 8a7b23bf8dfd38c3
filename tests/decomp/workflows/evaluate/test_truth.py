import json
from pathlib import Path

import numpy as np
import pytest

import decomp
from decomp.model.faults import Change
from decomp.workflows.evaluate.truth import Truth, truths_of

ENTRY = {"faults": [{"name": "k", "size": 0.04, "onset": 200}], "events": {"overflow": 950}, "start": 5}
READ = Truth([Change("k", 0.04, 200.0)], {"overflow": 950.0}, 5.0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("key", ["a", "a.csv", "may/a"])
def test_an_entry_is_found_by_the_end_of_its_path(tank, key, encoding):
    Path("truth.json").write_text(json.dumps({"format": 1, "logs": {key: ENTRY, "b": {}}}), encoding)
    assert truths_of(tank, ["logs/may/a.csv", "b.csv"], "truth.json") == [READ, Truth()]


def test_entries_may_come_in_a_list_with_numpy_numbers(tank):
    assert truths_of(tank, ["log 1"], [ENTRY | {"start": np.int64(5)}]) == [READ]


def test_the_short_form_may_spell_out_an_event():
    (truth,) = truths_of(decomp.load("cell"), ["a.csv"], {"a": {"faults": [], "end_of_discharge": 4203}})
    assert truth == Truth([], {"EOD": 4203.0})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": {},\n}', r"line \d, column \d+: this is not valid JSON"),
        ('{"format": 2, "logs": {}}', "Upgrade decomp"),
        ("[]", "must be a table"),
        ('{"aa": {}}', "no entry for a.csv.*Did you mean aa"),
        ('{"a": {}, "a": {}}', "given twice"),
        ('{"a": {"fault": []}}', "a: .*Did you mean faults"),
        ('{"a": {"faults": [{"name": "K", "onset": 1}]}}', "no fault K. Did you mean k"),
        ('{"a": {"faults": [{"name": "k"}]}}', "needs the key 'onset'"),
        ('{"a": {"events": {"overflows": 1}}}', "Did you mean overflow"),
        ('{"a": {"overflow": "950"}}', "must be a number"),
        ('{"a": {"overflow": NaN}}', "must be a number of seconds"),
        ('{"a": {}}', "could mean several"),
    ],
)
def test_a_bad_file_is_refused(tank, text, message):
    Path("truth.json").write_text(text)
    with pytest.raises(decomp.DecompError, match=f"^truth.json.*{message}"):
        truths_of(tank, ["a.csv", "other/a.csv"], "truth.json")
