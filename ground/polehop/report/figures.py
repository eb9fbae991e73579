"""The layout of the training report's two diagrams. The templates draw them as SVG."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polehop_runtime.formats.rule import FEATURES, OPERATORS, Rule
from polehop_trainer.gep import Generation

_ROW, _LETTER, _PADDING, _GAP = 46, 8, 16, 8
_SIGNS = {"-": "−", "*": "×", "/": "÷"}
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 58, 446, 12, 222
_MAX_POINTS = 500
_MAX_SPREAD = 2.0  # of the best cost: early medians, full of penalties, would flatten all the rest


@dataclass
class TreeNode:
    label: str
    kind: str  # "operator", "feature" or "constant"
    children: tuple["TreeNode", ...] = ()
    x: float = 0.0
    y: float = 0.0

    @property
    def width(self) -> int:
        return _PADDING + _LETTER * max(len(self.label), 2)


class RuleTree(NamedTuple):
    nodes: list[TreeNode]
    width: float
    height: float


def rule_tree(rule: Rule) -> RuleTree:
    nodes: list[TreeNode] = []
    stack: list[TreeNode] = []
    for symbol in rule.postfix():
        if isinstance(symbol, str) and symbol in OPERATORS:
            right, left = stack.pop(), stack.pop()
            node = TreeNode(_SIGNS.get(symbol, symbol), "operator", (left, right))
        else:
            kind = "feature" if symbol in FEATURES else "constant"
            node = TreeNode(symbol if isinstance(symbol, str) else f"{symbol:.4g}", kind)
        nodes.append(node)
        stack.append(node)
    rows = _spread(stack[0])
    stack[0].x, stack[0].y = _GAP - min(left for left, _ in rows), _ROW / 2
    for node in reversed(nodes):  # parents first
        for child in node.children:
            child.x, child.y = child.x + node.x, node.y + _ROW
    return RuleTree(nodes, stack[0].x + max(right for _, right in rows) + _GAP, _ROW * len(rows))


def _spread(node: TreeNode) -> list[tuple[float, float]]:
    """Sets each child as near its parent's x as its subtree allows. Gives the extent of each row below."""
    rows = [(-node.width / 2, node.width / 2)]
    if node.children:
        left, right = map(_spread, node.children)
        half = max(a[1] - b[0] + _GAP for a, b in zip(left, right, strict=False)) / 2
        node.children[0].x, node.children[1].x = -half, half
        for depth in range(max(len(left), len(right))):
            start = left[depth][0] - half if depth < len(left) else right[depth][0] + half
            end = right[depth][1] + half if depth < len(right) else left[depth][1] - half
            rows.append((start, end))
    return rows


class Convergence(NamedTuple):
    best: str  # SVG points
    median: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    box: tuple[int, int, int, int] = (_PLOT_LEFT, _PLOT_TOP, _PLOT_RIGHT, _PLOT_BOTTOM)


def convergence(history: Sequence[Generation]) -> Convergence | None:
    best = [(i, entry.best) for i, entry in enumerate(history) if math.isfinite(entry.best)]
    medians = [
        (i, e.median) for i, e in enumerate(history) if e.median is not None and math.isfinite(e.median)
    ]
    if len(best) < 2:
        return None
    low = min(cost for _, cost in best)
    shown = [cost for _, cost in best + medians if cost <= low + (_MAX_SPREAD - 1) * abs(low)]
    costs = _ticks(low, max(*shown, low + 0.01 * abs(low) + 1e-6))

    def x(generation: float) -> float:
        return round(_PLOT_LEFT + (_PLOT_RIGHT - _PLOT_LEFT) * generation / (len(history) - 1), 1)

    def y(cost: float) -> float:
        share = min((cost - costs[0]) / (costs[-1] - costs[0]), 100)
        return round(_PLOT_BOTTOM - (_PLOT_BOTTOM - _PLOT_TOP) * share, 1)

    generations = [tick for tick in _ticks(0, len(history) - 1) if tick < len(history) and tick % 1 == 0]
    return Convergence(
        _points(best, x, y),
        _points(medians, x, y) if any(cost <= costs[-1] for _, cost in medians) else "",
        [(x(tick), f"{tick:,.0f}") for tick in generations if x(tick) <= _PLOT_RIGHT],
        [(y(tick), f"{tick:,.8g}") for tick in costs],
    )


def _points(series: list[tuple[int, float]], x: Callable[[float], float], y: Callable[[float], float]) -> str:
    kept = [*series[: -1 : math.ceil(len(series) / _MAX_POINTS)], series[-1]]
    return " ".join(f"{x(generation)},{y(cost)}" for generation, cost in kept)


def _ticks(low: float, high: float) -> list[float]:
    """Round values, from at or below `low` to at or above `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= (high - low) / 5)
    return [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]
