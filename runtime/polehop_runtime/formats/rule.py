"""The rule: a small formula that scores a candidate, kept as postfix code of one byte for each symbol.

The numbers given to operators and features here are part of the file format: only ever append.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

OPERATORS = ("+", "-", "*", "/", "min", "max")
ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX = range(6)

FEATURES = {
    "TN": "1 for a tower, 0 for a pad",
    "DFH": "distance from the UAV",
    "DFNT": "distance to the nearest other open tower",
    "DFNC": "distance to its nearest pad",
    "RE": "the UAV's remaining energy",
    "FRT": "share of the towers still open",
    "SLACK": "energy left above the reserve after going there and on to a pad",
    "DFO": "distance to the nearest other working UAV's target",
    "WAIT": "expected wait for a free charger there",
    "STAY": "1 for staying parked",
    "HINT": "1 for this UAV's next step in the plan: a stop, or charging on while it is short",
    "DFP": "distance to this UAV's next open planned tower",
    "OWN": "1 for its own planned tower, -1 for another UAV's, 0 for a released tower or a pad",
    "BEHIND": "how much later than this UAV its owner is expected to finish",
    "ONWARD": "for the next planned tower, the energy to spare at the end of its planned sortie",
    "RELIEF": "1 for the next stop towards the nearest released tower",
    "NEARER": "for that stop, how much nearer to the tower this UAV is than any working peer",
    "LEAD": "for a released tower, how much sooner this UAV can be there than any peer",
    "CHARGE": "1 for charging on",
    "TAPER": "for charging on, how many times slower it is than in a half-empty battery",
    "SHORT": "for charging on, the energy still missing for the next sortie; below 0 once there is more",
    "TURN": "for a pad, how much longer its queue and its service take than the quickest on offer",
    "LOSS": "in the air, the time lost on the rest of its route against the best choice of where to charge",
    "SHARE": "1 for taking new shares of the open towers",
    "GAIN": "for taking new shares, the time that they should save",
}
FEATURE_NAMES = tuple(FEATURES)
CLASSIC_FEATURES = FEATURE_NAMES[:6]
CHARGE_FEATURES = FEATURE_NAMES[18:21]  # a rule that reads none of these always charges to full
PLAN_FREE_FEATURES = (*FEATURE_NAMES[:10], *CHARGE_FEATURES, "TURN")

FIRST_FEATURE = 16  # code of feature i: FIRST_FEATURE + i
FIRST_CONSTANT = 128  # code of constant i: FIRST_CONSTANT + i
MAX_SYMBOLS = 127
MAX_DEPTH = (MAX_SYMBOLS + 1) // 2  # of the evaluation stack

Symbol = str | float  # an operator, a feature's name or a constant


def divide(a: float, b: float) -> float:
    return a / b if b != 0 else 1.0


# Python's min and max return their first argument unless the second beats it, which settles NaN.
OPERATIONS: tuple[Callable[[float, float], float], ...] = (
    operator.add,
    operator.sub,
    operator.mul,
    divide,
    min,
    max,
)


@dataclass(frozen=True)
class Rule:
    code: bytes
    constants: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if len(self.code) > MAX_SYMBOLS:
            raise ValueError(f"it has {len(self.code)} symbols, and the limit is {MAX_SYMBOLS}")
        if not all(type(value) is float and math.isfinite(value) for value in self.constants):
            raise ValueError("a constant is not a finite number")
        depth = 0
        for symbol in self.code:
            if symbol < len(OPERATORS):
                depth -= 1
            elif 0 <= symbol - FIRST_FEATURE < len(FEATURES) or (
                0 <= symbol - FIRST_CONSTANT < len(self.constants)
            ):
                depth += 1
            else:
                raise ValueError(f"symbol {symbol} is unknown")
            if depth < 1:
                raise ValueError("an operator lacks an operand")
        if depth != 1:
            raise ValueError("it is not one expression")

    @classmethod
    def from_postfix(cls, symbols: Iterable[Symbol]) -> Rule:
        code: list[int] = []
        constants: dict[float, int] = {}
        for symbol in symbols:
            if not isinstance(symbol, str):  # adding 0.0 turns -0.0, which no operator tells apart, into 0.0
                code.append(FIRST_CONSTANT + constants.setdefault(symbol + 0.0, len(constants)))
            elif symbol in FEATURES:
                code.append(FIRST_FEATURE + FEATURE_NAMES.index(symbol))
            else:
                code.append(OPERATORS.index(symbol))
        if len(code) > MAX_SYMBOLS:
            raise ValueError(f"it has {len(code)} symbols, and the limit is {MAX_SYMBOLS}")
        return cls(bytes(code), tuple(constants))

    def postfix(self) -> list[Symbol]:
        return [
            self.constants[symbol - FIRST_CONSTANT]
            if symbol >= FIRST_CONSTANT
            else FEATURE_NAMES[symbol - FIRST_FEATURE]
            if symbol >= FIRST_FEATURE
            else OPERATORS[symbol]
            for symbol in self.code
        ]

    @property
    def features(self) -> tuple[str, ...]:
        """The features that it reads, in their fixed order."""
        return tuple(name for i, name in enumerate(FEATURE_NAMES) if FIRST_FEATURE + i in self.code)

    @property
    def mask(self) -> int:
        """A bit for each of them."""
        return sum(1 << i for i in range(len(FEATURES)) if FIRST_FEATURE + i in self.code)

    def score(self, features: Sequence[float]) -> float:
        """The score of one candidate, from its features in the order of `FEATURE_NAMES`."""
        stack: list[float] = []
        for symbol in self.code:
            if symbol >= FIRST_CONSTANT:
                stack.append(self.constants[symbol - FIRST_CONSTANT])
            elif symbol >= FIRST_FEATURE:
                stack.append(features[symbol - FIRST_FEATURE])
            else:
                right = stack.pop()
                stack[-1] = OPERATIONS[symbol](stack[-1], right)
        return stack[0]
