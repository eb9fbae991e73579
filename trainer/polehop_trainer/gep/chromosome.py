"""Chromosomes: a head of any symbols and a tail of terminals, read breadth-first into a rule."""

from collections import deque
from collections.abc import Sequence
from itertools import zip_longest

from polehop_runtime.formats.rule import MAX_SYMBOLS, Rule, Symbol
from polehop_runtime.formats.rule_format import fits
from polehop_trainer.gep.algebra import OPERATION_OF, Postfix, combine

Genes = list[Symbol]
Expression = tuple[Symbol, ...]  # the genes that are read, in breadth-first order


def readable(constant: float) -> float:
    return float(f"{constant:.3g}") if abs(constant) < 1e300 else constant  # rounding up could overflow


def expressed(genes: Genes) -> Expression:
    end = 1
    for read, symbol in enumerate(genes):
        if read == end:
            break
        if symbol in OPERATION_OF:
            end += 2
    return tuple(genes[:end])


def decode(expression: Expression) -> Rule | None:
    """The simplified rule, its computed constants rounded; None if it is too large for a rule file."""
    waiting: deque[Postfix] = deque()
    for symbol in reversed(expression):
        if isinstance(symbol, str) and symbol in OPERATION_OF:
            right = waiting.popleft()
            term = combine(symbol, waiting.popleft(), right)
            root = term[-1]
            waiting.append((readable(root),) if isinstance(root, float) else term)
        else:
            waiting.append((symbol,))
    if len(waiting[0]) > MAX_SYMBOLS:
        return None
    rule = Rule.from_postfix(waiting[0])
    return rule if fits(rule) else None


def encode(postfix: Sequence[Symbol]) -> Expression:
    """The breadth-first order of a formula's symbols."""
    stack: list[list[Genes]] = []  # each term as its levels, from the root down
    for symbol in postfix:
        levels = [[symbol]]
        if symbol in OPERATION_OF:
            right, left = stack.pop(), stack.pop()
            levels += [[*a, *b] for a, b in zip_longest(left, right, fillvalue=())]
        stack.append(levels)
    return tuple(symbol for level in stack[0] for symbol in level)


def head_needed(expression: Expression) -> int:
    return max((place for place, symbol in enumerate(expression, 1) if symbol in OPERATION_OF), default=0)
