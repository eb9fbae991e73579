"""What has been heard of one UAV, and when. Times are the wall's, which is what the operator waits by."""

import math
from collections import deque
from dataclasses import dataclass

from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.codec import Message, mav, text_of
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION
from polehop_runtime.peers.gossip import Presence
from polehop_runtime.states import Phase

QUIET_S = 5.0  # heartbeats come every second
STALE_S = 2 * QUIET_S  # for one part of a UAV that is heard
_MAX_ALERTS = 5
_MAX_TEXT_BYTES = 400
_PHASES = {phase.value: phase for phase in Phase}


@dataclass
class Notice:
    text: bytes
    time_s: float
    is_alert: bool
    parts: tuple[int, int, int]  # the component, its number for a long text, and the last chunk


class Uav:
    def __init__(self, number: int, frame: Frame, battery_id: int) -> None:
        self.number, self._frame, self._battery_id = number, frame, battery_id
        self.heard_s = self.companion_s = self.autopilot_s = self.battery_s = -math.inf
        self.found_s = math.inf  # since when it has been heard without a break
        self.landed_s = math.inf  # when it was first heard disarmed; infinite while it is armed
        self.heartbeat: Message | None = None  # the autopilot's
        self.phase: Phase | None = None
        self.presence: Presence | None = None
        self.place: tuple[float, float] | None = None
        self.altitude_m: float | None = None
        self.above_home_m = 0.0
        self.battery_percent: int | None = None
        self.has_fix, self.elsewhere, self.other_mission = True, False, False
        self.alerts: deque[Notice] = deque(maxlen=_MAX_ALERTS)
        self.notice: Notice | None = None  # its companion's last
        self._unfinished: Notice | None = None
        self.positioned_s = -math.inf  # by the autopilot

    @property
    def armed(self) -> bool:
        if self.heartbeat is None:
            return bool(self.presence and self.presence.in_flight)
        return bool(self.heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def has_companion(self) -> bool:
        """When it was last heard."""
        return self.heard_s - self.companion_s <= STALE_S

    def is_quiet(self, now_s: float) -> bool:
        return now_s - self.heard_s > QUIET_S

    def hear(self, message: Message, now_s: float) -> None:
        """A camera or a radio with the UAV's system id does not show that the UAV is alive."""
        if message.from_component not in (AUTOPILOT, COMPANION):
            return
        if self.is_quiet(now_s):
            self.found_s = now_s
        self.heard_s = now_s
        if message.NAME == "STATUSTEXT":
            self._hear_text(message, now_s)
        elif message.from_component == AUTOPILOT:
            self._hear_autopilot(message, now_s)
        elif message.NAME == "HEARTBEAT":
            self.companion_s, self.phase = now_s, _PHASES.get(message.custom_mode)
        self.landed_s = math.inf if self.armed else min(self.landed_s, now_s)

    def hear_presence(self, presence: Presence, pad: tuple[float, float] | None, now_s: float) -> None:
        """On the peers' radio there is no autopilot. `pad` is the place of its target, if that is one."""
        self.presence = presence
        place = presence.track[0][:2] if presence.in_flight else pad
        if place and now_s - self.positioned_s > QUIET_S and math.isfinite(sum(place)):
            self.place, self.altitude_m = place, None

    def _hear_autopilot(self, message: Message, now_s: float) -> None:
        name = message.NAME
        if name == "HEARTBEAT":
            self.heartbeat, self.autopilot_s = message, now_s
        elif name == "GPS_RAW_INT":
            self.has_fix = message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
        elif name == "GLOBAL_POSITION_INT" and (message.lat or message.lon):
            lat, lon = message.lat / 1e7, message.lon / 1e7
            self.elsewhere = not self._frame.covers(lat, lon)
            if not self.elsewhere:
                self.place, self.positioned_s = self._frame.to_plane(lat, lon), now_s
                self.altitude_m, self.above_home_m = message.alt / 1000, message.relative_alt / 1000
        elif name in ("SYS_STATUS", "BATTERY_STATUS"):
            own = self._battery_id == (message.id if name == "BATTERY_STATUS" else 0)
            if own and 0 <= message.battery_remaining <= 100:
                self.battery_percent, self.battery_s = message.battery_remaining, now_s

    def _hear_text(self, message: Message, now_s: float) -> None:
        text, parts = message.text.partition(b"\0")[0], (message.from_component, message.id)
        if message.chunk_seq:
            begun = self._unfinished
            if begun and begun.parts == (*parts, message.chunk_seq - 1):
                begun.text, begun.parts = (begun.text + text)[:_MAX_TEXT_BYTES], (*parts, message.chunk_seq)
            return
        notice = Notice(text, now_s, message.severity <= mav.MAV_SEVERITY_WARNING, (*parts, 0))
        self._unfinished = notice
        if message.from_component == COMPANION:
            self.notice = notice
        if notice.is_alert and text_of(text).strip():
            others = (alert for alert in self.alerts if alert.text[: len(message.text)] != text)
            self.alerts = deque([*others, notice], _MAX_ALERTS)
