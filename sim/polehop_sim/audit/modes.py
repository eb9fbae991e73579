"""Failsafes, takeovers and alerts, each with the reason that the log gives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polehop_runtime.mavlink.codec import mav, text_of
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import AutopilotLog, Mask, runs

_REASON_S = 3.0  # a text belongs to a change that a heartbeat shows within this
_COMPANION_SILENCE_S = 30.0
_COMPANION_DEAD_S = 5.0
_MAX_ALERTS = 20  # for each UAV


class _Modes(NamedTuple):
    """An autopilot's `custom_mode` values."""

    of_a_mission: dict[int, str]  # what the runtime and exported mission files fly in
    others: dict[int, str]

    def name(self, mode: int) -> str:
        return (self.of_a_mission | self.others).get(mode, f"mode {mode}")


def _px4(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


_MODES = {
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: _Modes(
        {3: "AUTO", 4: "GUIDED", 9: "LAND"},
        {0: "STABILIZE", 2: "ALT_HOLD", 5: "LOITER", 6: "RTL", 16: "POSHOLD", 17: "BRAKE", 21: "SMART_RTL"},
    ),
    mav.MAV_AUTOPILOT_PX4: _Modes(
        {_px4(4, 2): "Takeoff", _px4(4, 3): "Hold", _px4(4, 4): "Mission", _px4(4, 6): "Land"},
        {
            _px4(1): "Manual",
            _px4(2): "Altitude",
            _px4(3): "Position",
            _px4(6): "Offboard",
            _px4(4, 5): "Return",
        },
    ),
}


_ON_COURSE = (3, 4, _px4(4, 4))  # AUTO, GUIDED and Mission: none of them is a failsafe's action


def failsafes(autopilot: AutopilotLog, acted: bool) -> Iterator[Finding]:
    """Those that `acted`, or those that only raised their flag while the mission flew on."""
    beats, uav = autopilot.heartbeats, autopilot.system
    for first, after in runs(_in_failsafe(autopilot)):
        flew_on = np.isin(beats["custom_mode"][first:after], _ON_COURSE).all()
        if acted == (flew_on and (beats["system_status"][first:after] == mav.MAV_STATE_CRITICAL).all()):
            continue
        time_s = float(beats["time_s"][first])
        # The mode can follow a heartbeat later than the status.
        mode = _modes(autopilot).name(int(beats["custom_mode"][min(first + 1, after - 1)]))
        reason = _reason(autopilot, time_s) or " It gave no reason."
        yield Finding(
            "failsafe", f"UAV {uav}'s autopilot went into failsafe, in {mode}.{reason}", uav, time_s
        )


def takeovers(autopilot: AutopilotLog) -> Iterator[Finding]:
    beats, uav, modes = autopilot.heartbeats, autopilot.system, _modes(autopilot)
    if not modes.of_a_mission:
        return
    foreign = autopilot.armed & ~np.isin(beats["custom_mode"], list(modes.of_a_mission))
    foreign &= beats["system_status"] != mav.MAV_STATE_STANDBY  # a pilot may arm in any mode
    in_failsafe = _in_failsafe(autopilot)
    for first, _ in runs(foreign):
        if not in_failsafe[first : first + 2].any():
            time_s, mode = float(beats["time_s"][first]), modes.name(int(beats["custom_mode"][first]))
            message = f"UAV {uav} was taken over: it flew in {mode}, which no mission asks for."
            yield Finding("takeover", message + _reason(autopilot, time_s), uav, time_s)


def alerts(autopilot: AutopilotLog) -> Iterator[Finding]:
    """The companion's own warnings. They explain; they are never evidence."""
    rows, uav = autopilot.system_table("STATUSTEXT"), autopilot.system
    rows = rows[(rows["component"] == mav.MAV_COMP_ID_ONBOARD_COMPUTER)]
    rows = rows[rows["severity"] <= mav.MAV_SEVERITY_WARNING]
    if autopilot.armed.any():  # what held up its first arming was put right
        rows = rows[rows["time_s"] >= autopilot.sorties()[0][0]]
    texts: list[tuple[float, bytes]] = []
    for time_s, text, chunk in rows[["time_s", "text", "chunk_seq"]].tolist():
        if chunk and texts:
            texts[-1] = texts[-1][0], texts[-1][1] + text
        else:
            texts.append((time_s, text))
    said: dict[str, list[float]] = {}
    for time_s, text in texts:
        said.setdefault(text_of(text), []).append(time_s)
    for words, times in list(said.items())[:_MAX_ALERTS]:
        again = f" ({len(times):,} times)" if len(times) > 1 else ""
        yield Finding("alert", f'UAV {uav}\'s companion said: "{words}"{again}', uav, times[0])
    if len(said) > _MAX_ALERTS:
        yield Finding("alert", f"UAV {uav}'s companion gave {len(said) - _MAX_ALERTS:,} more alerts.", uav)


def lost_companion(autopilot: AutopilotLog) -> Iterator[Finding]:
    times, uav = autopilot.companion_times, autopilot.system
    for armed_s, disarmed_s in autopilot.sorties() if len(times) else ():
        if armed_s <= times[-1] < disarmed_s - _COMPANION_SILENCE_S:
            message = f"UAV {uav}'s companion fell silent in flight, and was not heard again."
            yield Finding("companion-lost", message, uav, float(times[-1]))


def without_companion(autopilot: AutopilotLog, time_s: float) -> bool:
    """Whether it was flying, and the log shows its companion dead: once heard, and now silent."""
    times = autopilot.companion_times
    at = int(np.searchsorted(times, time_s))
    if at == 0 or not autopilot.armed_at(np.array([time_s]))[0]:
        return False
    # A lost link silences the autopilot too, so the silence is counted in the autopilot's own heartbeats.
    first, after = np.searchsorted(autopilot.heartbeats["time_s"], np.r_[times, np.inf][at - 1 : at + 1])
    beats = autopilot.heartbeats["time_s"][first:after]
    return bool(np.minimum(np.diff(beats), 1.5).sum() > _COMPANION_DEAD_S)


def _modes(autopilot: AutopilotLog) -> _Modes:
    return _MODES.get(int(autopilot.heartbeats["autopilot"][0]), _Modes({}, {}))


def _in_failsafe(autopilot: AutopilotLog) -> Mask:
    status = autopilot.heartbeats["system_status"]
    return autopilot.armed & np.isin(status, [mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY])


def _reason(autopilot: AutopilotLog, time_s: float) -> str:
    rows = autopilot.table("STATUSTEXT")
    rows = rows[
        (np.abs(rows["time_s"] - time_s) <= _REASON_S) & (rows["severity"] <= mav.MAV_SEVERITY_WARNING)
    ]
    texts = dict.fromkeys(text_of(text).strip() for text in rows["text"][:5])
    return f' It said: "{"; ".join(texts)}".' if texts else ""
