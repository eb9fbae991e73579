"""Dropping the terms of a rule that change no decision, so that a person can read what was learned."""

from collections.abc import Callable, Iterator, Sequence

from polehop_runtime.formats.rule import OPERATORS, Rule, Symbol
from polehop_runtime.formats.rule_format import fits
from polehop_trainer.gep import simplify


def shortened(rule: Rule) -> Iterator[Rule]:
    """The rule with one operation replaced by one of its two operands, in every way."""
    symbols: list[Symbol] = list(rule.postfix())
    starts: list[int] = []  # of the terms that wait for an operator
    for end, symbol in enumerate(symbols):
        if symbol not in OPERATORS:
            starts.append(end)
            continue
        middle, start = starts.pop(), starts[-1]
        right = [0.0, *symbols[middle : end + 1]] if symbol == "-" else symbols[middle:end]
        for kept in (symbols[start:middle], right):
            shorter = simplify(Rule.from_postfix([*symbols[:start], *kept, *symbols[end + 1 :]]))
            if len(shorter.code) < len(rule.code) and fits(shorter):
                yield shorter


def prune(rule: Rule, first_alike: Callable[[Sequence[Rule]], Rule | None]) -> Rule:
    """`first_alike` picks the first of some rules that decides as this one does."""
    while shorter := first_alike(sorted(dict.fromkeys(shortened(rule)), key=lambda one: len(one.code))):
        rule = shorter
    return rule
