"""A round is one pass over a mission's towers. Its number keeps the last round's progress out of this one."""

UNNUMBERED = 0  # from a peer of release 0.1.0, whose progress is taken for that of any round
FIRST = 1  # also of a UAV that has lost its journal, and so it gives way to every other
_LAST = 255  # then they go on from 2


def next_round(number: int) -> int:
    return number + 1 if FIRST <= number < _LAST else FIRST + 1


def is_later(number: int, than: int) -> bool:
    return number > FIRST and (than == FIRST or 0 < (number - than) % (_LAST - 1) < _LAST // 2)
