import math

import pytest
from hypothesis import given

from polehop_runtime.errors import InputError
from polehop_runtime.formats.rule import FEATURE_NAMES, Rule
from polehop_runtime.formats.rule_format import MAX_BYTES, pack_rule, unpack_rule
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_runtime.model import features
from tests.strategies import rules


def score(text, **values):
    return parse_rule(text).score([values.get(name, 0.0) for name in FEATURE_NAMES])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("TN - min(DFH, DFNT) + RE - DFH", 1 - 2 + 9 - 3),
        ("2 + 3 * 4 - 6 / 2 / 3", 13),
        ("-DFH * -2", 6),
        ("-(TN + 1)", -2),
        ("RE / (TN - 1)", 1),
        ("MAX(dfh, 1e1) − .5 × 2", 9),
    ],
)
def test_formulas_mean_what_they_say(text, expected):
    assert score(text, TN=1, DFH=3, DFNT=2, RE=9) == expected


@given(rules)
def test_text_and_file_give_the_same_rule_back(rule):
    assert parse_rule(format_rule(rule)) == rule
    assert len(pack_rule(rule)) <= MAX_BYTES
    assert unpack_rule(pack_rule(rule), "rule") == rule


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "character 1: found the end"),
        ("TN + DHF", "character 6: found 'DHF'"),
        ("min(TN)", "character 7"),
        ("min(1, 2, 3)", "takes two values"),
        ("0,5 * TN", "character 2"),
        ("TN ** 2", "character 5"),
        ("(TN", r"Write '\)'"),
        ("__import__('os')", "character 1"),
        ("1e999", "not a finite number"),
        ("(" * 1000 + "1" + ")" * 1000, "levels of brackets"),
        ("+".join(["TN"] * 65), "limit is 127"),
        ("+".join(map(str, range(300))), "limit is 127"),
        ("TN" + " " * 5000, "4,000 characters"),
    ],
)
def test_a_bad_formula_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse_rule(text)


def test_a_rule_with_too_many_constants_for_its_file_is_refused():
    with pytest.raises(InputError, match="limit is 256"):
        pack_rule(parse_rule("+".join(map(str, range(30)))))


@pytest.mark.parametrize(
    "code", [b"", b"\x00", b"\x10\x10", b"\x10\x00\x10", b"\x7f", b"\x80", b"\x10\x10\x06"]
)
def test_code_that_is_not_one_expression_is_no_rule(code):
    with pytest.raises(ValueError):
        Rule(code)


def test_the_model_numbers_the_features_as_the_file_format_does():
    assert [getattr(features, name) for name in FEATURE_NAMES] == list(range(features.COUNT))


@pytest.mark.parametrize(
    ("scores", "winner"),
    [
        ([1, 3, 2], 2),
        ([3, 3, 3], 2),
        ([3, 1, 3], 5),
        ([-math.inf, math.nan, math.nan], 9),
        ([math.nan, math.nan, -math.inf], 5),
        ([math.nan] * 3, 2),
        ([math.inf, 1, math.inf], 5),
    ],
)
def test_the_highest_score_wins_then_the_lowest_node_and_nan_beats_no_number(scores, winner):
    nodes = [9, 2, 5]
    assert nodes[features.best(nodes, scores, 0, 3)] == winner
