import itertools
import math

import pytest
from hypothesis import given

from polehop_runtime.formats.rule import OPERATORS, Rule
from polehop_runtime.formats.rule_format import fits
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_trainer.gep import simplify
from tests.strategies import rules_over

VALUES = (0.0, -0.0, 1.0, -2.5, 0.1, 1e308, math.inf, -math.inf, math.nan)


def assert_same_scores(rule):
    simpler = simplify(rule)
    assert len(simpler.code) <= len(rule.code)
    for features in itertools.product(VALUES, repeat=2):
        before, after = rule.score(features), simpler.score(features)
        assert before == after or (math.isnan(before) and math.isnan(after)), (format_rule(rule), features)


@given(rules_over(("TN", "DFH")))
def test_simplifying_changes_no_score(rule):
    assert_same_scores(rule)


def test_simplifying_changes_no_score_of_any_rule_with_two_operators():
    terminals = ("TN", "DFH", 0.0, 1.0, 1e308)
    for a, b, c, inner, outer in itertools.product(*[terminals] * 3, *[OPERATORS] * 2):
        for rule in map(Rule.from_postfix, ([a, b, inner, c, outer], [a, b, c, inner, outer])):
            if simplify(rule) != rule:
                assert_same_scores(rule)


@pytest.mark.parametrize(
    ("formula", "simpler"),
    [
        ("(2 - 1) * DFH + (3 - 3)", "DFH"),
        ("min(TN - DFH, TN - DFH) / 1", "TN - DFH"),
        ("RE + DFH / (2 - 2)", "RE + 1"),
        ("DFH - DFH", "DFH - DFH"),
        ("RE - DFH + 5", "RE - DFH + 5"),
        ("1e308 * 10 + TN", "1e+308 * 10 + TN"),
    ],
)
def test_it_removes_only_what_cannot_matter(formula, simpler):
    assert format_rule(simplify(parse_rule(formula))) == simpler


def test_a_rule_that_fits_is_not_folded_into_one_that_does_not():
    rule = parse_rule(" + ".join(f"({a} / {b}) * DFH" for a in (2, 3, 5, 7, 11) for b in (13, 17, 19, 23)))
    assert fits(rule)
    assert fits(simplify(rule))
