"""One decision of the published rollout: a rule scores all the candidates, a row at a time, and one wins."""

import math
from typing import NamedTuple

from polehop_runtime.formats.rule import (
    ADD,
    DIVIDE,
    FIRST_CONSTANT,
    FIRST_FEATURE,
    MAX_DEPTH,
    MAX_SYMBOLS,
    MIN,
    MULTIPLY,
    SUBTRACT,
)
from polehop_runtime.model.features import DFH, FRT, RE, TN
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.compiled import kernel
from polehop_trainer.research.classic import lanes
from polehop_trainer.research.classic.candidates import FIRST_FREE_ROW, NODE, SCORE, Span, X, Y
from polehop_trainer.research.classic.lanes import WIDTH, if_equal, if_less, load, spread, store
from polehop_trainer.research.classic.plane import Floats, Ints

# An operand is a place in the rows and a mask for the slot. What all candidates share (constants, RE, FRT
# and terms of only those) has the mask SHARED: it is one block of lanes, computed once.
SHARED, EACH = 0, -1
OPERATOR, LEFT, LEFT_MASK, RIGHT, RIGHT_MASK, RESULT, STEP_SIZE = range(7)


class Code(NamedTuple):
    """Rules laid end to end."""

    symbols: Ints
    constants: Floats
    symbol_starts: Ints  # for each rule, and one more
    constant_starts: Ints


class ClassicProgram(NamedTuple):
    steps: Ints  # STEP_SIZE numbers for each operator
    places: Ints  # a stack of operands; after `translate`, the first is the score
    masks: Ints


@kernel
def room_needed(width: int) -> int:
    """After the candidates' rows: one for each depth of the stack, then a shared block for each symbol."""
    return (FIRST_FREE_ROW + MAX_DEPTH) * width + MAX_SYMBOLS * WIDTH


@kernel
def translate(code: Code, rule: int, program: ClassicProgram, rows: Floats, width: int) -> int:
    """Turn a rule into steps over rows, and count them."""
    places, masks = program.places, program.masks
    depth, count, block = 0, 0, (FIRST_FREE_ROW + MAX_DEPTH) * width
    for i in range(code.symbol_starts[rule], code.symbol_starts[rule + 1]):
        symbol = code.symbols[i]
        if symbol >= FIRST_CONSTANT:
            store(rows, block, spread(code.constants[code.constant_starts[rule] + symbol - FIRST_CONSTANT]))
            places[depth], masks[depth] = block, SHARED
        elif symbol >= FIRST_FEATURE:
            feature = symbol - FIRST_FEATURE
            places[depth], masks[depth] = feature * width, SHARED if feature in (RE, FRT) else EACH
        else:
            depth -= 2
            step = count * STEP_SIZE
            program.steps[step + OPERATOR] = symbol
            program.steps[step + LEFT], program.steps[step + LEFT_MASK] = places[depth], masks[depth]
            program.steps[step + RIGHT], program.steps[step + RIGHT_MASK] = (
                places[depth + 1],
                masks[depth + 1],
            )
            masks[depth] |= masks[depth + 1]
            places[depth] = block if masks[depth] == SHARED else (FIRST_FREE_ROW + depth) * width
            program.steps[step + RESULT] = places[depth]
            count += 1
        depth += 1
        block += WIDTH
    return count


@kernel
def measure_from(rows: Floats, span: Span, x: float, y: float) -> None:
    """Fill the row DFH."""
    for i in range(span.first, span.end, WIDTH):
        dx, dy = load(rows, X * span.width + i) - spread(x), load(rows, Y * span.width + i) - spread(y)
        store(rows, DFH * span.width + i, lanes.sqrt(dx * dx + dy * dy))


@kernel
def run(steps: Ints, count: int, rows: Floats, span: Span) -> None:
    zero, one = spread(0.0), spread(1.0)
    for step in range(0, count * STEP_SIZE, STEP_SIZE):
        operator, left, right = steps[step + OPERATOR], steps[step + LEFT], steps[step + RIGHT]
        left_mask, right_mask, result = (
            steps[step + LEFT_MASK],
            steps[step + RIGHT_MASK],
            steps[step + RESULT],
        )
        first, end = (0, WIDTH) if left_mask | right_mask == SHARED else (span.first, span.end)
        slots = range(first, end, WIDTH)
        # A loop for each operator: LLVM does not lift the choice out of a common one.
        if operator == ADD:
            for i in slots:
                store(
                    rows,
                    result + i,
                    load(rows, left + (i & left_mask)) + load(rows, right + (i & right_mask)),
                )
        elif operator == SUBTRACT:
            for i in slots:
                store(
                    rows,
                    result + i,
                    load(rows, left + (i & left_mask)) - load(rows, right + (i & right_mask)),
                )
        elif operator == MULTIPLY:
            for i in slots:
                store(
                    rows,
                    result + i,
                    load(rows, left + (i & left_mask)) * load(rows, right + (i & right_mask)),
                )
        elif operator == DIVIDE:
            for i in slots:
                a, b = load(rows, left + (i & left_mask)), load(rows, right + (i & right_mask))
                store(rows, result + i, if_equal(b, zero, one, a / b))
        elif operator == MIN:
            for i in slots:
                a, b = load(rows, left + (i & left_mask)), load(rows, right + (i & right_mask))
                store(rows, result + i, if_less(b, a, b, a))
        else:
            for i in slots:
                a, b = load(rows, left + (i & left_mask)), load(rows, right + (i & right_mask))
                store(rows, result + i, if_less(a, b, b, a))


@kernel
def winner(
    program: ClassicProgram, rows: Floats, span: Span, drain: float, energy: float, landed: bool
) -> int:
    """The candidate with the highest score, NaN last, and of equals the lowest node; or NONE."""
    width, place, mask = span.width, program.places[0], program.masks[0]
    never, highest, lowest = spread(math.inf), spread(-math.inf), spread(math.inf)
    # A UAV on a pad has no energy to spend on another pad: it is multiplied by TN.
    for_towers, for_all = spread(energy if landed else 0.0), spread(0.0 if landed else energy)
    for i in range(span.first, span.end, WIDTH):
        needed, spare = load(rows, DFH * width + i) * spread(drain), load(rows, TN * width + i) * for_towers
        score = if_less(needed, spare + for_all, load(rows, place + (i & mask)), spread(math.nan))
        store(rows, SCORE * width + i, score)
        highest = if_less(highest, score, score, highest)
    highest = spread(lanes.greatest(highest))
    for i in range(span.first, span.end, WIDTH):
        node = if_equal(load(rows, SCORE * width + i), highest, load(rows, NODE * width + i), never)
        lowest = if_less(node, lowest, node, lowest)
    if lanes.least(lowest) == math.inf:  # every candidate, if there is any, scores NaN
        for i in range(span.first, span.end, WIDTH):
            needed, spare = (
                load(rows, DFH * width + i) * spread(drain),
                load(rows, TN * width + i) * for_towers,
            )
            node = if_less(needed, spare + for_all, load(rows, NODE * width + i), never)
            lowest = if_less(node, lowest, node, lowest)
    found = lanes.least(lowest)
    return NONE if found == math.inf else int(found)
