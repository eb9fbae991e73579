"""The spans of a network: as drawn, as the `line` column groups the towers, or guessed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polehop.gis.records import Report
from polehop.gis.span_guess import (
    LONGEST_GUESS_M,
    Pair,
    guess_spans,
    in_row_order,
    joined_to,
    pair,
    plain_chain,
)
from polehop_runtime.formats.site import Tower

LONGEST_ON_A_LINE_M = 3000.0
_IN_ORDER = 1.35  # rows follow their line if the way through them is at most this much longer than its chain

Span = tuple[str, str]


class Spans(NamedTuple):
    """Pairs of ids."""

    every: tuple[Span, ...]
    guessed: frozenset[Span]


def find_spans(
    standing: Sequence[Tower],
    drawn: Iterable[Span],
    lines: Mapping[str, Sequence[str]],
    usual_height_m: float,
    report: Report,
) -> Spans:
    """`standing` are in the order of their file, and `lines` has the names of each tower's lines."""
    row_of = {tower.id: row for row, tower in enumerate(standing)}
    towers = np.array([(t.x, t.y, usual_height_m if t.height_m is None else t.height_m) for t in standing])
    given = {pair(row_of[a], row_of[b]) for a, b in drawn if a in row_of and b in row_of and a != b}
    on_line = defaultdict(list)
    for row, tower in enumerate(standing):
        for line in lines.get(tower.id, ()):
            on_line[line].append(row)
    listed = {
        pair(rows[a], rows[b]) for rows in on_line.values() for a, b in _of_a_line(towers[rows])
    } - given

    # A column does not say where a branch joins, so the ends of its lines are guessed at too.
    drawn_to, listed_to = joined_to(given), joined_to(listed)
    loose = {row for row in range(len(standing)) if not drawn_to[row] and len(listed_to[row]) < 2}
    guessed = {
        ends for ends in (_guessed(towers, LONGEST_GUESS_M) if loose else ()) if not loose.isdisjoint(ends)
    }
    guessed -= given | listed
    sources = {"from the lines as drawn": given, "from the line column": listed, "guessed": guessed}
    if found := [f"{len(spans):,} {source}" for source, spans in sources.items() if spans]:
        report.notes.append(f"Spans: {', '.join(found)}.")
    if guessed and not given and not listed:
        report.warnings.append(
            f"the file does not say where the wires run, so the spans between towers "
            f"up to {LONGEST_GUESS_M / 1000:g} km apart are guesses. Check them on the map, or add a 'line' "
            "column."
        )
    ids = {(a, b): (standing[a].id, standing[b].id) for a, b in sorted(given | listed | guessed)}
    return Spans(tuple(ids.values()), frozenset(ids[ends] for ends in guessed))


def _of_a_line(towers: np.ndarray) -> set[Pair]:
    """Where a line doubles back, a tower's nearest is not its neighbour. Rows in order tell which is."""
    spans = plain_chain(towers, LONGEST_ON_A_LINE_M) or _guessed(towers, LONGEST_ON_A_LINE_M)

    def length_m(ends: Pair) -> float:
        return math.dist(towers[ends[0], :2], towers[ends[1], :2])

    rows = [ends for ends in pairwise(range(len(towers))) if length_m(ends) <= LONGEST_ON_A_LINE_M]
    chain_m = sum(sorted(map(length_m, spans), reverse=True)[: len(towers) - 1])
    follows = sum(map(length_m, rows)) <= _IN_ORDER * chain_m and 2 * len(spans.intersection(rows)) > len(
        rows
    )
    return spans.union(rows) if follows else spans


def _guessed(towers: np.ndarray, longest_m: float) -> set[Pair]:
    spans = guess_spans(towers, longest_m)
    return spans | in_row_order(towers, spans, longest_m)
