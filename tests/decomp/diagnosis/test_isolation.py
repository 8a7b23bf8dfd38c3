import pytest

import decomp
from decomp.diagnosis.isolation import isolation_for
from decomp.workflows.contracts.rig import BIAS, FAULT, ONSET, reservoir, simulated_log

LEVEL, OUTFLOW = 0, 1


@pytest.mark.parametrize(
    ("alarms", "overdue", "possible"),
    [
        ([(LEVEL, 1)], False, {"level_bias", "outflow_bias"}),
        ([(LEVEL, 1)], True, {"level_bias"}),
        ([(OUTFLOW, 1)], False, {"opening", "outflow_bias"}),
        ([(OUTFLOW, 1)], True, {"opening"}),
        ([(OUTFLOW, 1), (LEVEL, 1)], False, {"outflow_bias"}),
        ([(OUTFLOW, 1), (LEVEL, -1)], False, set()),
    ],
)
def test_the_qualitative_isolator_keeps_the_faults_whose_signatures_fit(case, alarms, overdue, possible):
    """An outflow that reads too high makes the level's submodel expect too little."""
    open_case = case(alarms=alarms)
    open_case.overdue = overdue
    found = isolation_for(reservoir(), None, decomp.Qualitative()).possible_faults(open_case)
    assert {fault.name for fault in found} == possible


class Posterior:
    weighs_evidence = True

    def __init__(self):
        self.shown = []

    def isolate(self, evidence):
        self.shown.append(evidence)
        return {fit.name: fit.posterior for fit in evidence.candidates}


def test_an_isolator_that_returns_the_posterior_is_the_default_one():
    result = decomp.run(reservoir(), simulated_log(True), isolator=(own := Posterior()))
    assert result == decomp.run(reservoir(), simulated_log(True))
    evidence = own.shown[0]
    assert (evidence.alarms, evidence.overdue) == (result.alarms, False)
    fit = next(each for each in evidence.candidates if each.name == FAULT)
    assert (fit.direction, fit.signature, fit.onset) == ("+", {"level": "+"}, ONSET)
    assert fit.estimate == pytest.approx(BIAS, abs=4 * fit.std)


def test_local_diagnosers_take_no_other_isolator():
    with pytest.raises(decomp.DecompError, match="Leave out Posterior"):
        decomp.run(reservoir(), simulated_log(True), isolator=Posterior(), strategy="local")
