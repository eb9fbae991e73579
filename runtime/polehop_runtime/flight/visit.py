"""What a UAV keeps in mind about its stay at a dock or with a crew."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from polehop_runtime.docks.messages import Wish
from polehop_runtime.states import Intent


@dataclass
class Visit:
    asks: Wish | None = None  # of the dock at its pad
    expects_pack: bool = False  # a dock or a crew is at work on it, and may cut its power
    carries_on: bool = False  # after such a cut, once that dock or crew says so
    released_s: float = -math.inf
    has_flown: bool = False  # and its landing has not been taken in yet
    has_worked: bool = False  # since it last waited for an order
    leaving_under: Intent | None = None  # the intent under which it is hopping off a dock
    misses: int = 0  # of the dock, in a row
    unclear_s: float = 0.0  # when its autopilot last might have been bound for a dock
    given_up: dict[int, float] = field(default_factory=dict)  # docks, and when each is worth another try
