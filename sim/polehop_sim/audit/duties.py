"""What the operator asked for beside the towers: the end of the day, the pad to end on, a crew's release."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polehop_runtime.mavlink.codec import mav
from polehop_runtime.operator.orders import OWN_FORM, Order, own_code
from polehop_sim.audit.places import PAD_RADIUS_M, Places
from polehop_sim.audit.track import Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import AutopilotLog, Rows

_ANSWER_S = 2.0  # from an order to its acknowledgement
_LATE_S = 5.0  # the order and the disarming each take a moment to reach the log


def late(track: Track) -> Iterator[Finding]:
    """A `start --minutes` holds until the next start, unless that is a plain one to a UAV in the air."""
    starts = _orders(track.autopilot, Order.START)
    starts = starts[_accepted(track.autopilot, starts)]
    minutes = np.where(starts["command"] == OWN_FORM, starts["param2"], 0)
    counts = (minutes > 0) | ~track.autopilot.armed_at(starts["time_s"])
    days = [*zip(starts["time_s"][counts].tolist(), minutes[counts].tolist(), strict=True), (np.inf, 0)]
    for (given_s, allowed), (next_s, _) in pairwise(days):
        due_s = given_s + 60 * allowed
        flown_s = max((min(end_s, next_s) for start_s, end_s in track.sorties if start_s < next_s), default=0)
        if allowed > 0 and flown_s > due_s + _LATE_S:
            message = (
                f"UAV {track.uav} was told to be on a pad within {allowed:g} min, "
                f"and was still armed {flown_s - due_s:,.0f} s after that."
            )
            yield Finding("late", message, track.uav, due_s)


def wrong_end(track: Track, ended_on: str | None, places: Places) -> Iterator[Finding]:
    """Only a warning: a UAV that is recalled, or cannot go on, rightly takes the best pad."""
    site, index = places.site, track.uav - 1
    start = site.nodes[site.start_node(index)].id
    if site.rated(index).end == "start" and track.sorties and ended_on not in (None, start):
        message = f"UAV {track.uav} ended on pad {ended_on}. Its fleet file asks for {start}, where it began."
        yield Finding("end-pad", message, track.uav, track.sorties[-1][1])


def unreleased(track: Track, places: Places) -> Iterator[Finding]:
    """Only a warning: a crew's order may have come by a link that this log did not hear."""
    if not len(track.time_s) or all(log.onboard for log in track.autopilot.logs):
        return
    released_s = _orders(track.autopilot, Order.RELEASE)["time_s"]
    for (_, landed_s), (armed_s, _) in pairwise(track.sorties):
        pad, distance_m = places.nearest_pad(*track.xyz[track.index_at(landed_s), :2].tolist())
        released = np.any((released_s >= landed_s) & (released_s <= armed_s))
        if pad.service == "crew" and distance_m <= PAD_RADIUS_M and not released:
            message = f"UAV {track.uav} armed on the crewed pad {pad.id}, and the log shows no release."
            yield Finding("unreleased", message, track.uav, armed_s)


def _orders(autopilot: AutopilotLog, order: Order) -> Rows:
    """As the ground station sent them to the UAV's companion, in either form."""
    rows = np.concatenate([log.table("COMMAND_LONG") for log in autopilot.logs])
    own = rows["command"] == OWN_FORM
    wanted = np.where(own, rows["param1"] == own_code(order), rows["command"] == order.command)
    wanted &= rows["target_system"] == autopilot.system
    wanted &= rows["target_component"] == mav.MAV_COMP_ID_ONBOARD_COMPUTER
    rows = rows[wanted]
    return np.take(rows, np.argsort(rows["time_s"], kind="stable"))


def _accepted(autopilot: AutopilotLog, orders: Rows) -> list[int]:
    acks = autopilot.system_table("COMMAND_ACK")
    acks = acks[acks["component"] == mav.MAV_COMP_ID_ONBOARD_COMPUTER]
    accepted = []
    for at, (time_s, command) in enumerate(orders[["time_s", "command"]].tolist()):
        first, after = np.searchsorted(acks["time_s"], [time_s, time_s + _ANSWER_S])
        results = acks["result"][first:after][acks["command"][first:after] == command]
        if len(results) and results[0] == mav.MAV_RESULT_ACCEPTED:
            accepted.append(at)
    return accepted
