from dataclasses import replace

import pytest
from hypothesis import given

from polehop_runtime.formats.rule import CLASSIC_FEATURES, OPERATORS
from polehop_runtime.formats.rule_text import format_rule
from polehop_trainer.gep import Settings, simplify
from polehop_trainer.gep.breeding import Breeder
from polehop_trainer.gep.chromosome import decode, encode, expressed
from polehop_trainer.gep.state import Individual
from tests.strategies import rules_over

RATES = ("mutation", "inversion", "is_transposition", "ris_transposition", "one_point", "two_point")
STILL = Settings(**dict.fromkeys(RATES, 0.0))


def two_generations(settings):
    breeder = Breeder(settings, CLASSIC_FEATURES, (), nudge=False)
    parents = breeder.first_population()
    ranked = [Individual(genes, None, (-place, 0)) for place, genes in enumerate(parents)]
    return parents, breeder.next_population(ranked)


def test_a_chromosome_is_read_breadth_first_and_the_rest_ignored():
    genes = ["-", "/", "min", "TN", "DFH", "RE", 2.5, "FRT", "DFNC"]
    assert format_rule(decode(expressed(genes))) == "TN / DFH - min(RE, 2.5)"


@given(rules_over(CLASSIC_FEATURES))
def test_a_rule_survives_the_way_into_a_chromosome_and_back(rule):
    assert decode(encode(simplify(rule).postfix())) == simplify(rule)


def test_with_all_rates_zero_children_are_copies_of_mostly_better_parents():
    parents, children = two_generations(STILL)
    assert sum(map(parents.index, children)) / len(children) < 18  # 12 is expected, and 25 by pure chance


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("head", [1, 2, 10])
def test_each_operator_keeps_chromosomes_valid_and_spares_the_best(rate, head):
    parents, children = two_generations(replace(STILL, head=head, **{rate: 1.0}))
    assert children[0] == parents[0]
    assert len(children) == 50
    for genes in children:
        assert len(genes) == 2 * head + 1
        assert not set(genes[head:]) & set(OPERATORS)
        assert all(abs(symbol) <= 10 for symbol in genes if isinstance(symbol, float))
    if head == 10:
        assert sum(genes not in parents for genes in children) > 30


def test_is_transposition_spares_the_root_and_ris_puts_an_operator_there():
    breeder = Breeder(STILL, CLASSIC_FEATURES, (), nudge=False)
    for genes in breeder.first_population():
        root, tail = genes[0], genes[10:]
        breeder.transpose_is(genes)
        assert genes[0] == root
        breeder.transpose_ris(genes)
        assert genes[0] in OPERATORS or not set(genes) & set(OPERATORS)
        assert genes[10:] == tail
