"""From weighed cases to findings, episodes and the faults that the filters are told of."""

from types import SimpleNamespace

import pytest

from decomp.diagnosis.casebook import Casebook
from decomp.diagnosis.conclusions import FaultHistories, alternatives


def test_a_tie_is_an_ambiguity_group_with_the_likeliest_first(case, candidate):
    tied = case((candidate("outflow_bias"), 0.3), (candidate("opening"), 0.0005), (candidate(magnitude=-2.0), 0.6))
    found = [(each.name, each.direction, each.rivals, each.isolated) for each in tied.findings()]
    assert found == [("level_bias", "-", ["outflow_bias"], None), ("outflow_bias", "+", ["level_bias"], None)]


def test_faults_that_are_together_less_likely_than_none_are_not_believed(case, candidate):
    assert case((candidate(), 0.3), (candidate("opening"), 0.15)).findings() == []


def test_isolation_keeps_its_time_until_the_lead_is_lost(case, candidate):
    pair, sure = [candidate(), candidate("opening")], case((candidate(), 0.9995))
    times = [sure.isolated]
    for time, shares in enumerate([(0.995, 0.005), (0.9, 0.1), (0.995, 0.005), (1.0, 0.0)], 200):
        sure.weigh(pair, shares, time)
        times.append(sure.isolated)
    assert times == [113.0, 113.0, None, None, 203]


def test_a_fault_that_changes_and_ends_is_one_episode_with_the_size_that_it_had_longest(case, candidate):
    cases = [
        case((candidate(magnitude=2.0), 1.0)),
        case((candidate(magnitude=5.0, onset=150, earlier=1), 1.0), at=155),
        case((candidate(magnitude=0.0, onset=400, earlier=2, cleared=True), 1.0), at=405),
    ]
    (standing,), ended = FaultHistories.of(cases[:2]).findings(), FaultHistories.of(cases)
    assert (standing.onset, standing.estimate) == (100, 5.0)
    assert ([(each.onset, each.ended, each.estimate) for each in ended.episodes()], ended.findings()) == (
        [(100, 400, 5.0)],
        [],
    )


def test_predictions_allow_for_there_being_no_fault(case, candidate):
    shares = alternatives(case((candidate(), 0.5), (candidate("opening"), 0.2)))
    assert [(share, each and each.fault.name) for share, each in shares] == [
        (0.5, "level_bias"),
        (0.2, "opening"),
        (pytest.approx(0.3), None),
    ]


@pytest.mark.parametrize(("hasty", "adopted"), [(True, 2), (False, 1)])
def test_an_open_case_is_adopted_only_by_a_hasty_book(case, candidate, hasty, adopted):
    book = Casebook(SimpleNamespace(earliest=0), hasty)
    book.cases = [case((candidate(), 1.0)), case((candidate("opening"), 0.7), settled=False), case()]
    assert (book.adopted, book.pending) == (book.cases[:adopted], book.cases[adopted:])


def test_a_case_is_final_once_it_cannot_be_replayed_or_its_fault_has_changed_again(case, candidate):
    book = Casebook(history := SimpleNamespace(earliest=0), True)
    book.cases = [case((candidate(), 1.0)), case((candidate("opening", onset=300), 1.0), at=310)]
    assert list(map(book.is_revisable, book.cases)) == [True, True]
    book.cases.append(case((candidate(onset=500, earlier=1), 1.0), at=510))
    assert list(map(book.is_revisable, book.cases)) == [False, True, True]
    history.earliest = 384
    assert list(map(book.is_revisable, book.cases)) == [False, False, True]
