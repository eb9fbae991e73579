"""The flight states, and every way from one to another.

A phase is what the UAV is doing; the intent is what the operator wants. Each phase has a script in `flight`
that ends with an event, and a takeover or the guard can cut it short with one. This table says what follows.

The motors start only in ARMING, which only PARKED leads to, and PARKED is left without the intent to work: at
once, or after a hop off a dock. YIELDED sends nothing to the autopilot and is left on an operator's order, or
when a failsafe has only left the aircraft hovering.
"""

from enum import Enum, IntEnum, auto


class Phase(IntEnum):
    """The numbers are stored in journals and sent to ground stations: never change one."""

    STARTING = 0  # finding out where the last process left off
    WAITING = 1  # on the ground, for the operator
    PARKED = 2  # on a pad, and may take off
    CHARGING = 3
    ARMING = 4
    TAKING_OFF = 5
    CHOOSING = 6  # in the air: coming to rest, then deciding
    FLYING = 7
    INSPECTING = 8
    HOLDING = 9
    BLIND = 10  # in the air with no position to trust
    LANDING = 11
    YIELDED = 12  # a pilot or a failsafe has the aircraft


class Intent(IntEnum):
    """The numbers are stored in journals and sent to ground stations: never change one."""

    NONE = 0  # not started since power-up
    WORK = 1
    HOLD = 2
    RECALL = 3  # by the operator, or by the UAV itself when it cannot go on
    FINISHED = 4


class Event(Enum):
    GO = auto()
    STOP = auto()
    NEEDS_CHARGE = auto()
    CHARGE_OVER = auto()
    CHOSEN = auto()
    ARMED = auto()
    AT_HEIGHT = auto()
    AT_TOWER = auto()
    RECONSIDER = auto()
    HOLD = auto()
    NO_POSITION = auto()
    LAND = auto()
    DISARMED = auto()
    TAKEOVER = auto()


_OURS = {Event.TAKEOVER: Phase.YIELDED}
_ARMED = {**_OURS, Event.DISARMED: Phase.PARKED}
_FLOWN = {**_ARMED, Event.RECONSIDER: Phase.CHOOSING}
_ALOFT = {**_FLOWN, Event.NO_POSITION: Phase.BLIND, Event.LAND: Phase.LANDING}

TRANSITIONS: dict[Phase, dict[Event, Phase]] = {
    Phase.STARTING: {**_FLOWN, Event.LAND: Phase.LANDING},
    Phase.WAITING: {Event.GO: Phase.PARKED},
    Phase.PARKED: {
        **_OURS,
        Event.STOP: Phase.WAITING,
        Event.NEEDS_CHARGE: Phase.CHARGING,
        Event.CHOSEN: Phase.ARMING,
    },
    Phase.CHARGING: {**_OURS, Event.CHARGE_OVER: Phase.PARKED},
    Phase.ARMING: {**_ARMED, Event.ARMED: Phase.TAKING_OFF},
    Phase.TAKING_OFF: {**_ALOFT, Event.AT_HEIGHT: Phase.FLYING},
    Phase.CHOOSING: {**_ALOFT, Event.CHOSEN: Phase.FLYING, Event.HOLD: Phase.HOLDING},
    Phase.FLYING: {**_ALOFT, Event.AT_TOWER: Phase.INSPECTING},
    Phase.INSPECTING: _ALOFT,
    Phase.HOLDING: _ALOFT,
    Phase.BLIND: _FLOWN,
    Phase.LANDING: _FLOWN,
    Phase.YIELDED: {Event.DISARMED: Phase.PARKED, Event.RECONSIDER: Phase.CHOOSING},
}

ON_PAD = frozenset({Phase.PARKED, Phase.CHARGING})
ALOFT = frozenset(phase for phase, events in TRANSITIONS.items() if Event.NO_POSITION in events)
IN_FLIGHT = ALOFT | {Phase.BLIND, Phase.LANDING}
