"""A k-d tree that finds the nearest members of a changing subset, so a decision does not scan the site.

The tree is implicit: the items in `order[low:high]` form a subtree whose root is the middle one.
"""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints

STACK_SIZE = 128  # two numbers for each level, and room for far more levels than `site.MAX_TOWERS` needs


class Tree(NamedTuple):
    size: int
    order: Ints
    slot: Ints  # where each item is in `order`
    x: Floats  # by slot
    y: Floats
    boxes: Floats  # west, south, east and north edge of the subtree at each slot


class Subset(NamedTuple):
    has: Ints  # 1 or 0 for each item
    below: Ints  # how many members the subtree at each slot holds


class Found(NamedTuple):
    """Room for the result of `nearest`, and for its search."""

    items: Ints
    squares: Floats  # squared distances
    stack: Ints


def size_of(tree: Tree, subset: Subset) -> int:
    return subset.below[tree.size // 2]


def include(tree: Tree, subset: Subset, item: int, member: int) -> None:
    change = member - subset.has[item]
    if change == 0:
        return
    subset.has[item] = member
    low, high, slot = 0, tree.size, tree.slot[item]
    while True:
        middle = (low + high) // 2
        subset.below[middle] += change
        if middle == slot:
            return
        if slot < middle:
            high = middle
        else:
            low = middle + 1


def _box_square(tree: Tree, slot: int, x: float, y: float) -> float:
    dx = max(tree.boxes[4 * slot] - x, x - tree.boxes[4 * slot + 2], 0.0)
    dy = max(tree.boxes[4 * slot + 1] - y, y - tree.boxes[4 * slot + 3], 0.0)
    return dx * dx + dy * dy


def _rank(found: Found, count: int, wanted: int, item: int, square: float) -> int:
    """Sort an item into the `count` found so far; of equals, the lower index comes first."""
    items, squares = found.items, found.squares
    i = count
    while i > 0 and (square < squares[i - 1] or (square == squares[i - 1] and item < items[i - 1])):
        if i < wanted:
            items[i], squares[i] = items[i - 1], squares[i - 1]
        i -= 1
    if i < wanted:
        items[i], squares[i] = item, square
    return min(count + 1, wanted)


def nearest(tree: Tree, subset: Subset, allowed: Ints, x: float, y: float, wanted: int, found: Found) -> int:
    """Find up to `wanted` members whose `allowed` is not negative, nearest first. Returns how many."""
    stack, count, depth = found.stack, 0, 2
    stack[0], stack[1] = 0, tree.size
    while depth > 0:
        depth -= 2
        low, high = stack[depth], stack[depth + 1]
        while low < high:
            middle = (low + high) // 2
            if subset.below[middle] == 0:
                break
            if count == wanted and _box_square(tree, middle, x, y) > found.squares[count - 1]:
                break
            item, dx, dy = tree.order[middle], tree.x[middle] - x, tree.y[middle] - y
            if subset.has[item] and allowed[item] >= 0:
                count = _rank(found, count, wanted, item, dx * dx + dy * dy)
            if (dx if is_wide(tree.boxes, middle) else dy) > 0:
                stack[depth], stack[depth + 1], high = middle + 1, high, middle
            else:
                stack[depth], stack[depth + 1], low = low, middle, middle + 1
            depth += 2
    return count


def is_wide(boxes: Floats, slot: int) -> bool:
    """Whether the subtree at a slot is split by x."""
    return boxes[4 * slot + 2] - boxes[4 * slot] >= boxes[4 * slot + 3] - boxes[4 * slot + 1]
