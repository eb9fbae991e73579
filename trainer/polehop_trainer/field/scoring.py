"""The rule's interpreter for the compiled rollout: one pass over the code scores every candidate."""

from typing import Any, NamedTuple

from polehop_runtime.formats.rule import (
    ADD,
    DIVIDE,
    FIRST_CONSTANT,
    FIRST_FEATURE,
    MAX_SYMBOLS,
    MIN,
    MULTIPLY,
    SUBTRACT,
    Rule,
)
from polehop_runtime.model.candidates import MAX_CANDIDATES
from polehop_runtime.model.features import COUNT

ROWS = COUNT + MAX_SYMBOLS  # of the table of values: the features, then constants and partial results


class Program(NamedTuple):
    """A rule as steps `operator, left, right, result` over rows of the table, with no stack to move."""

    used: int  # a bit for each feature that it reads
    step_count: int
    steps: Any
    constant_count: int
    constants: Any
    result: int  # where the scores start


def steps_of(rule: Rule) -> tuple[list[int], int]:
    """The steps and the result of a rule's `Program`. A repeated subexpression is computed once."""
    first_result = COUNT + len(rule.constants)
    rows: dict[tuple[int, int, int], int] = {}
    stack: list[int] = []
    for symbol in rule.code:
        if symbol >= FIRST_CONSTANT:
            stack.append((COUNT + symbol - FIRST_CONSTANT) * MAX_CANDIDATES)
        elif symbol >= FIRST_FEATURE:
            stack.append((symbol - FIRST_FEATURE) * MAX_CANDIDATES)
        else:
            right = stack.pop()
            stack[-1] = rows.setdefault(
                (symbol, stack[-1], right), (first_result + len(rows)) * MAX_CANDIDATES
            )
    return [number for step, row in rows.items() for number in (*step, row)], stack[0]


def load_constants(program: Program, values: Any) -> None:
    for constant in range(program.constant_count):
        for i in range(MAX_CANDIDATES):
            values[(COUNT + constant) * MAX_CANDIDATES + i] = program.constants[constant]


def run(program: Program, values: Any, count: int) -> None:
    steps = program.steps
    for step in range(0, 4 * program.step_count, 4):
        operator, a, b, out = steps[step], steps[step + 1], steps[step + 2], steps[step + 3]
        if operator == ADD:
            for i in range(count):
                values[out + i] = values[a + i] + values[b + i]
        elif operator == SUBTRACT:
            for i in range(count):
                values[out + i] = values[a + i] - values[b + i]
        elif operator == MULTIPLY:
            for i in range(count):
                values[out + i] = values[a + i] * values[b + i]
        elif operator == DIVIDE:
            for i in range(count):
                values[out + i] = values[a + i] / values[b + i] if values[b + i] != 0 else 1.0
        elif operator == MIN:
            for i in range(count):
                values[out + i] = values[b + i] if values[b + i] < values[a + i] else values[a + i]
        else:
            for i in range(count):
                values[out + i] = values[b + i] if values[b + i] > values[a + i] else values[a + i]
