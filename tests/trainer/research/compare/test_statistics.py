import math

import pytest

from polehop_trainer.research.compare.statistics import Significance, can_tell, mark, summarise

LOW, HIGH = list(range(1, 11)), list(range(11, 21))


def test_a_summary_has_the_deviation_of_the_sample():
    assert summarise([4.0, 2.0, 6.0]) == (3, 2.0, 4.0, 2.0)
    assert math.isnan(summarise([4.0]).deviation)
    assert summarise([]).feasible == 0


def test_lower_costs_win():
    assert mark(LOW, HIGH, 10, 8) == (Significance.WIN, pytest.approx(0.000183, abs=1e-6))
    assert mark(HIGH, LOW, 10, 8)[0] == Significance.LOSS


def test_more_opponents_need_stronger_evidence():
    shifted = [cost + 3.5 for cost in LOW]
    assert mark(LOW, shifted, 10, 1)[0] == Significance.WIN
    assert mark(LOW, shifted, 10, 8)[0] == Significance.TIE


def test_an_infeasible_run_loses_whatever_the_costs():
    assert mark(HIGH, LOW[1:], 10, 8)[0] == Significance.WIN
    assert mark(LOW[1:], HIGH, 10, 8)[0] == Significance.LOSS
    assert mark([], [], 10, 8)[0] == Significance.TIE


def test_costs_that_differ_only_by_rounding_tie():
    assert mark([0.3] * 10, [0.1 + 0.2] * 10, 10, 1)[0] == Significance.TIE


def test_it_knows_when_runs_are_too_few():
    for runs in range(1, 11):
        assert can_tell(runs, 8) == (mark(LOW[:runs], HIGH[:runs], runs, 8)[0] == Significance.WIN)
