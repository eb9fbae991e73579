"""Waiting for people. Nothing arms until they have released it, and have had time to stand back."""

from __future__ import annotations

import math

from polehop_runtime.flight import working_day
from polehop_runtime.flight.charging import new_pack
from polehop_runtime.flight.context import FlightContext, Waiting
from polehop_runtime.flight.prearm import STAND_CLEAR_S
from polehop_runtime.model.charging import CREW
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Intent
from polehop_runtime.stored.decision_log import Severity

CALL = "Crew: change the pack, then `fleet release`"


def has_crew(uav: FlightContext, pad: int) -> bool:
    return pad != NONE and uav.navigator.tables.chargers.service[pad] == CREW


def call_crew(uav: FlightContext) -> None:
    uav.awaits_release = uav.visit.expects_pack = True
    uav.log.say(CALL, Severity.WARNING)


def wait_for_release(uav: FlightContext) -> Waiting:
    """There is no limit, but its towers go to others if it takes long."""
    seen, visit = uav.seen, uav.visit
    if uav.awaits_release:
        uav.busy_until_s = uav.blocked_s = seen.now + uav.rated.swap_time
        uav.trouble = "waiting for `polehop fleet release`"
        while uav.awaits_release and uav.intent == Intent.WORK and not working_day.end_if_over(uav):
            yield
        uav.blocked_s, uav.trouble = math.inf, ""
    while seen.now < visit.released_s + STAND_CLEAR_S:
        yield
    if visit.expects_pack and not uav.awaits_release and seen.located and has_crew(uav, uav.pad_beneath()):
        yield from new_pack(uav)
        uav.charged_wh, visit.expects_pack = uav.energy_wh, False
