import pytest

from decomp import Alarm, Finding
from decomp.model.faults import Change
from decomp.workflows.evaluate.diagnosis import score_diagnosis

LEAK = Change("leak", -2.0, 100.0)


def found(name, detected=105.0, isolated=112.0, rivals=(), estimate=-2.5):
    return Finding(name, "-", detected - 3, detected, None if rivals else isolated, estimate, 0.1, 1.0, "", [*rivals])


def alarms(*times):
    return [Alarm(time, "level", "-") for time in times]


@pytest.mark.parametrize(
    ("raised", "findings", "expected"),
    [
        ([105], [found("leak")], ("isolated", 5, 12, -0.25)),
        ([105], [found("leak", rivals=["pump"])], ("ambiguous", 5, None, -0.25)),
        ([105], [found("pump", rivals=["leak"])], ("ambiguous", 5, None, None)),
        ([105], [found("pump")], ("misnamed", 5, None, None)),
        ([107, 120], [], ("detected", 7, None, None)),
        ([], [], ("missed", None, None, None)),
    ],
)
def test_outcomes(raised, findings, expected):
    score = score_diagnosis([LEAK], alarms(*raised), findings)
    (fault,) = score.faults
    assert (fault.outcome, fault.detection_delay, fault.isolation_delay, fault.size_error) == expected
    assert (score.false_alarms, score.false_faults) == (0, [])


@pytest.mark.parametrize("truth", [[], [LEAK]])
def test_what_comes_before_any_fault_is_false(truth):
    score = score_diagnosis(truth, alarms(40, 41), [found("pump", detected=40)])
    assert (score.false_alarms, score.false_faults) == (2, ["pump"])
    assert [fault.outcome for fault in score.faults] == ["missed"] * len(truth)


def test_a_second_fault_does_not_cover_for_a_missed_one():
    score = score_diagnosis([LEAK, Change("pump", 1.0, 300)], alarms(304), [found("pump", 304, 310)])
    assert [(fault.outcome, fault.detection_delay) for fault in score.faults] == [("missed", None), ("isolated", 4)]


def test_a_finding_goes_to_the_nearer_of_two_changes_of_one_fault():
    score = score_diagnosis([LEAK, Change("leak", -5.0, 300)], alarms(102, 304), [found("leak", 304, 310, estimate=-5)])
    assert [(fault.outcome, fault.size_error) for fault in score.faults] == [("detected", None), ("isolated", 0)]
