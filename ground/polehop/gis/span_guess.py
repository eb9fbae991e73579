"""Guesses which towers are joined by wire, from their places and heights alone.

A span that is missed is a wire that nothing avoids, and one too many only costs a detour. So each rule here
adds spans, and few take any away. Towers are rows of x, y and height, and a pair is two row numbers.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import Delaunay, KDTree

LONGEST_GUESS_M = 1500.0
_NEAR = 12  # towers that are looked at around each one
_ALIKE = 0.55  # a tower under this share of another's height is of another line, and hides none of its spans
_IN_LINE = math.cos(math.radians(6))
_AHEAD = math.cos(math.radians(20))
_ONWARD = math.cos(math.radians(45))
_BENT, _BENDS_OF_A_LINE = (
    math.cos(math.radians(12)),
    0.5,
)  # a chain that bends more often may zigzag between two
_ON_CHORD_M, _ON_CHORD_SHARE = 10.0, 1 / 60  # so near the line between two towers, a third carries their wire

Pair = tuple[int, int]


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


def joined_to(pairs: Iterable[Pair]) -> defaultdict[int, list[int]]:
    others = defaultdict(list)
    for a, b in sorted(pairs):
        others[a].append(b)
        others[b].append(a)
    return others


def guess_spans(towers: np.ndarray, longest_m: float = LONGEST_GUESS_M) -> set[Pair]:
    found: set[Pair] = set()
    tree = KDTree(towers[:, :2])
    for rows in _classes(towers[:, 2]):
        pairs = {pair(int(rows[a]), int(rows[b])) for a, b in _Guess(towers[rows, :2], longest_m).spans()}
        found |= {ends for ends in pairs if not _is_carried(towers, tree, ends)} if found else pairs
    return _without_rungs(towers[:, :2], found)


def plain_chain(towers: np.ndarray, longest_m: float) -> set[Pair]:
    """The spans of towers that are known to belong together, if they form one plain chain; or else none."""
    places = towers[:, :2]
    chain = _Guess(places, longest_m).neighbours()
    turns = [
        _cosine(places, ends[0], tower, ends[1]) < _BENT
        for tower, ends in joined_to(chain).items()
        if len(ends) == 2
    ]
    is_plain = len(turns) >= len(towers) - 2 and sum(turns) <= _BENDS_OF_A_LINE * len(towers)
    return chain if is_plain else set()


def _is_carried(towers: np.ndarray, tree: KDTree, ends: Pair) -> bool:
    """Whether a tower about as tall as the two stands between them."""
    a, b = towers[list(ends)]
    length = math.dist(a[:2], b[:2])
    inside = [row for row in tree.query_ball_point((a[:2] + b[:2]) / 2, 0.45 * length) if row not in ends]
    return bool((towers[inside, 2] >= _ALIKE * min(a[2], b[2])).any())


def _classes(heights: np.ndarray) -> Iterator[np.ndarray]:
    """All the towers, then again and again without the lowest."""
    rows = np.arange(len(heights))
    while len(rows) > 1:
        yield rows
        rows = rows[heights[rows] > heights[rows].min() / _ALIKE]


def _cosine(places: np.ndarray, a: int, b: int, c: int) -> float:
    """Of the turn at b, on the way from a to c."""
    (ax, ay), (bx, by), (cx, cy) = places[a].tolist(), places[b].tolist(), places[c].tolist()
    lengths = math.hypot(bx - ax, by - ay) * math.hypot(cx - bx, cy - by)
    return ((bx - ax) * (cx - bx) + (by - ay) * (cy - by)) / lengths if lengths else -1.0


class _Guess:
    """Among towers of one class."""

    def __init__(self, places: np.ndarray, longest_m: float) -> None:
        self._places, self._longest_m, self._tree = places, longest_m, KDTree(places)
        lengths, near = self._tree.query(places, k=list(range(2, _NEAR + 2)), distance_upper_bound=longest_m)
        self._real = np.isfinite(lengths) & (lengths > 0)
        self._near = np.where(self._real, near, np.arange(len(places))[:, None])
        self._lengths = np.where(self._real, lengths, 1.0)
        self._towards = (places[self._near] - places[:, None]) / self._lengths[..., None]

    def spans(self) -> set[Pair]:
        nearest = self.neighbours()
        others = joined_to(nearest)
        forks = np.array([len(others[tower]) > 2 for tower in range(len(self._places))])
        found = nearest | {ends for ends in self._in_line(forks) if not self._cuts_a_bend(ends, others)}
        return found | set(self._straight_on(joined_to(found), forks)) | self._across_gaps()

    def _pairs(self, chosen: np.ndarray) -> set[Pair]:
        towers, ranks = np.nonzero(chosen & self._real)
        return {pair(a, b) for a, b in zip(towers.tolist(), self._near[towers, ranks].tolist(), strict=True)}

    def neighbours(self) -> set[Pair]:
        """Two towers with no third that is nearer to both."""
        near = self._places[self._near]
        between = np.linalg.norm(near[:, :, None] - near[:, None], axis=3)
        length, third = self._lengths[:, :, None], np.where(self._real, self._lengths, np.inf)[:, None]
        return self._pairs(~((third < length) & (between < length)).any(axis=2))

    def _across_gaps(self) -> set[Pair]:
        """Neighbours that each have many nearer towers behind them, as on the two banks of a river.

        They are among the sides of a triangulation that are the longest side of no triangle.
        """
        places, count = self._places, len(self._places)
        crowded = self._real[:, -1]
        if not crowded.any():
            return set()
        corners = Delaunay(places - places.mean(axis=0), qhull_options="QJ").simplices.astype(np.intp)
        sides = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2), axis=2)
        lengths = np.linalg.norm(places[sides[..., 0]] - places[sides[..., 1]], axis=2)
        keys = sides @ (count, 1)
        longest = keys[np.arange(len(keys)), lengths.argmax(axis=1)]
        seen_m = np.where(crowded, self._lengths[:, -1], np.inf)[sides].max(axis=2)
        chosen = (lengths >= seen_m) & (lengths <= self._longest_m) & ~np.isin(keys, longest)
        return {(a, b) for a, b in sides[chosen].tolist() if not self._has_nearer(a, b)}

    def _has_nearer(self, a: int, b: int) -> bool:
        """Whether a third tower is nearer to both. In a straight row, the triangles are mere rounding."""
        ends = self._places[[a, b]]
        one, other = self._tree.query_ball_point(ends, math.dist(*ends) - 0.01)
        return not set(one).isdisjoint(other)

    def _in_line(self, forks: np.ndarray) -> set[Pair]:
        """Three towers in a row. Beside a parallel line, each one's nearest neighbour is on the other."""
        cosines = np.einsum("tik,tjk->tij", self._towards, self._towards)
        length, third = self._lengths[:, :, None], self._lengths[:, None]
        along, aside = third * cosines, third * np.sqrt((1 - cosines**2).clip(0))
        on_chord = (
            (along > 0) & (third < length) & (aside < np.maximum(_ON_CHORD_M, length * _ON_CHORD_SHARE))
        )
        free = self._real & ~(on_chord & (self._real & ~forks[self._near])[:, None]).any(axis=2)
        even = (third < 3 * length) & (length < 3 * third)
        return self._pairs(free & ((cosines < -_IN_LINE) & even & free[:, None]).any(axis=2))

    def _cuts_a_bend(self, ends: Pair, others: defaultdict[int, list[int]]) -> bool:
        """Whether a plain chain of towers bends from one end to the other. A parallel line keeps its gap."""
        start, end = ends
        (x, y), chord = self._places[start], self._places[end] - self._places[start]
        for tower in others[start]:
            before = start
            offsets: list[float] = []
            while tower != end and len(others[tower]) == 2 and len(offsets) < _NEAR:
                after = sum(others[tower]) - before
                if _cosine(self._places, before, tower, after) < _AHEAD:
                    break
                east, north = self._places[tower] - (x, y)
                offsets.append((east * chord[1] - north * chord[0]) / math.hypot(*chord))
                before, tower = tower, after
            if tower == end and offsets:
                return max(offsets) - min(offsets) > _ON_CHORD_M
        return False

    def _straight_on(self, others: defaultdict[int, list[int]], forks: np.ndarray) -> Iterator[Pair]:
        """Where a line seems to end, or to run into a fork, it may go on overhead to a tower beyond."""
        places = self._places
        for here, joined in list(others.items()):
            for before in joined:
                onward = [there for there in joined if _cosine(places, before, here, there) > _AHEAD]
                if forks[here] or not all(forks[there] for there in onward):
                    continue
                if (
                    not onward
                    and len(joined) > 1
                    and not any(forks[there] for there in joined if there != before)
                ):
                    continue
                around = self._tree.query_ball_point(places[here], self._longest_m)
                for there in sorted(around, key=lambda tower: math.dist(places[here], places[tower])):
                    if forks[there] or _cosine(places, before, here, there) <= _AHEAD:
                        continue
                    if any(_cosine(places, here, there, after) > _ONWARD for after in others[there]):
                        yield pair(here, there)
                        break


def _without_rungs(places: np.ndarray, pairs: set[Pair]) -> set[Pair]:
    """Less those that only lead across, from the middle of one line to the middle of another."""
    others = joined_to(pairs)

    def is_across(start: int, end: int) -> bool:
        rest = [tower for tower in others[end] if tower != start]
        through = any(_cosine(places, a, end, b) > _AHEAD for a in rest for b in rest)
        return through and not any(_cosine(places, start, end, tower) > _ONWARD for tower in rest)

    return {(a, b) for a, b in pairs if not (is_across(a, b) and is_across(b, a))}


def in_row_order(towers: np.ndarray, known: set[Pair], longest_m: float = LONGEST_GUESS_M) -> set[Pair]:
    """Pairs of consecutive rows, where a pair next to them is a known span and the line turns little."""
    places, found = towers[:, :2], set()
    for row in range(len(towers) - 1):
        follows = (row - 1, row) in known and _cosine(places, row - 1, row, row + 1) > 0.5
        leads = (row + 1, row + 2) in known and _cosine(places, row, row + 1, row + 2) > 0.5
        if (follows or leads) and math.dist(places[row], places[row + 1]) <= longest_m:
            found.add((row, row + 1))
    return found
