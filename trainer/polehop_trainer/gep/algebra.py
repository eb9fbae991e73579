"""Simplifications that leave every score as it was.

Most of school algebra does not: `x - x` and `x * 0` are NaN for an infinite x, min and max keep their first
argument against a NaN, and dropping a term that all candidates share changes how the rest rounds, and so
who ties. The sign of a zero may change, which neither an operator nor a comparison can see.
"""

import math

from polehop_runtime.formats.rule import OPERATIONS, OPERATORS, Rule, Symbol
from polehop_runtime.formats.rule_format import fits

Postfix = tuple[Symbol, ...]

OPERATION_OF = dict(zip(OPERATORS, OPERATIONS, strict=True))
_NEUTRAL_ON_RIGHT = {"+": 0.0, "-": 0.0, "*": 1.0, "/": 1.0}
_NEUTRAL_ON_LEFT = {"+": 0.0, "*": 1.0}


def combine(operator: str, left: Postfix, right: Postfix) -> Postfix:
    """The shortest known form of `left operator right`."""
    a, b = left[-1], right[-1]  # the root of each: a number only if that is all there is
    if isinstance(b, float):
        if isinstance(a, float) and math.isfinite(value := OPERATION_OF[operator](a, b)):
            return (value,)
        if b == _NEUTRAL_ON_RIGHT.get(operator):
            return left
        if b == 0 and operator == "/":
            return (1.0,)
    elif a == _NEUTRAL_ON_LEFT.get(operator):
        return right
    elif left == right and operator in ("min", "max"):
        return left
    return (*left, *right, operator)


def simplify(rule: Rule) -> Rule:
    """A rule no longer than this one, that gives every candidate the same score."""
    stack: list[Postfix] = []
    for symbol in rule.postfix():
        if isinstance(symbol, str) and symbol in OPERATION_OF:
            right = stack.pop()
            stack[-1] = combine(symbol, stack[-1], right)
        else:
            stack.append((symbol,))
    simpler = Rule.from_postfix(stack[0])
    return simpler if fits(simpler) or not fits(rule) else rule  # a new constant costs nine bytes
