"""Keeps comparing a disarmed autopilot with what the runtime relies on, and says all that differs."""

from __future__ import annotations

import math

from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import Message, Writer, mav, text_of
from polehop_runtime.mavlink.telemetry import Telemetry
from polehop_runtime.parameters.downloads import FenceDownload, ParameterDownload
from polehop_runtime.parameters.fence import FenceItem, fence_faults
from polehop_runtime.parameters.needs import crowded_pads
from polehop_runtime.parameters.table import Mismatch, ParameterTable
from polehop_runtime.stored.decision_log import DecisionLog, Severity

SETUP_MESSAGES = ("PARAM_VALUE", "MISSION_COUNT", "MISSION_ITEM_INT")
_AUTOPILOTS = {mav.MAV_AUTOPILOT_ARDUPILOTMEGA: "arducopter", mav.MAV_AUTOPILOT_PX4: "px4"}
_REFRESH_S = 30.0  # someone may change something between sorties
_WHILE_RESTING_S = 180.0  # nobody is about to start it, and an autopilot announces a changed parameter
_RETRY_S = 3.0  # while a start is barred
_NAMED = 4
_RECHARGED = 10  # percent


class SetupCheck:
    def __init__(self, site: Site, uav: int, seen: Telemetry, log: DecisionLog) -> None:
        self._site, self._uav, self._seen, self._log = site, uav, seen, log
        self._table: ParameterTable | None = None
        self.mismatches: list[Mismatch] = []  # the unsafe ones first
        self._low_packs: set[int] = set()
        self._crowded = [
            Mismatch(
                "pads", f"pads {a.id[:20]} and {b.id[:20]} are too close: move one, or leave it out", True
            )
            for a, b in crowded_pads(site)[:_NAMED]
        ]
        self.start_over()

    def start_over(self) -> None:
        """A reboot may have changed anything."""
        self.values: dict[str, float] = {}  # the autopilot's parameters, as far as they are known
        self.unread = "the autopilot's parameters are being read"  # empty once `mismatches` can be trusted
        self._parameters: ParameterDownload | None = None
        self._download: FenceDownload | None = None
        self._fence: list[FenceItem] = []
        self._fence_faults: list[Mismatch] = []
        self._read_s = -math.inf
        self._compared: object = None

    @property
    def barring(self) -> list[Mismatch]:
        return [mismatch for mismatch in self.mismatches if mismatch.unsafe]

    @property
    def is_fresh(self) -> bool:
        """Whether the last reading will do for a take-off: the announcement of a change may be lost."""
        return self._seen.now - self._read_s < _REFRESH_S

    def hear(self, message: Message) -> None:
        if message.NAME != "PARAM_VALUE":
            if self._download:
                self._download.hear(message)
        elif self._table and (name := text_of(message.param_id)) in self._table.names:
            before, value = self.values.get(name), self._table.value_in(message)
            if not math.isfinite(value):  # as good as not reported
                return
            self.values[name] = value
            if self._parameters:
                self._parameters.hear(name)
            if before != self.values[name] and not self.unread:
                self._compare(self._table)

    def frames(self, writer: Writer, at_leisure: bool, resting: bool = False) -> bytes:
        """`at_leisure` means that no mission is about to be sent, which a second transfer would hold up.

        A UAV is `resting` while it charges or waits for work, under orders.
        """
        seen = self._seen
        if seen.other_packs:
            self._watch_other_packs()
        if seen.armed or not seen.linked or seen.firmware not in _AUTOPILOTS:
            self._parameters = self._download = None
            return b""
        self._table = table = self._table or ParameterTable(self._site, self._uav, _AUTOPILOTS[seen.firmware])
        pause_s = _RETRY_S if self.unread or self.barring else _WHILE_RESTING_S if resting else _REFRESH_S
        if not (self._parameters or self._download) and seen.now - self._read_s >= pause_s:
            self._parameters = ParameterDownload(table.names, repeated=bool(self.unread))
        if self._parameters:
            frames = self._parameters.frames(writer, seen.now)
            if not self._parameters.done:
                return frames
            self._parameters = None
            if table.obeys_stored_fence(self.values) and (at_leisure or self.unread or self.barring):
                self._download = FenceDownload()
            else:
                self._conclude(table, "")
        if self._download is None:
            return b""
        download = self._download
        frames = download.frames(writer, seen.now)
        if download.done:
            self._download = None
            self._judge_fence(download)
            self._conclude(table, "" if download.whole or not download.count else "the fence is being read")
        return frames

    def _watch_other_packs(self) -> None:
        """They are not budgeted, but one may well power the autopilot or the camera."""
        lowest = 100 * self._site.rated(self._uav).reserve
        for number, percent in self._seen.other_packs.items():
            if 0 <= percent < lowest and number not in self._low_packs:
                self._low_packs.add(number)
                self._log.say(f"Battery {number} is at {percent}%, and is not budgeted", Severity.WARNING)
            elif percent > lowest + _RECHARGED:
                self._low_packs.discard(number)

    def say_all(self) -> None:
        for mismatch in self.mismatches:
            self._say(mismatch)

    def _say(self, mismatch: Mismatch) -> None:
        self._log.say(labelled(mismatch), Severity.WARNING if mismatch.unsafe else Severity.INFO)

    def _judge_fence(self, download: FenceDownload) -> None:
        if download.whole and (download.items != self._fence or not self._fence) and self._site.frame:
            self._fence = download.items
            faults = fence_faults(self._site, self._site.frame, download.items)
            self._fence_faults = [Mismatch("fence", text, True) for text in faults]
        elif download.count is None and not self._fence:
            text = "the autopilot does not list its fence: see that the mission fits inside"
            self._fence_faults = [Mismatch("fence", text, False)]

    def _conclude(self, table: ParameterTable, unread: str) -> None:
        if self._compared == (self.values, self._fence_faults) and not (self.unread or unread):
            self._read_s = self._seen.now
            return
        vital = [setting.name for setting in table.unreported(self.values) if setting.vital]
        self._read_s, self.unread = self._seen.now, f"{vital[0]} has not been reported" if vital else unread
        self._compare(table)

    def _compare(self, table: ParameterTable) -> None:
        found, self._compared = table.mismatches(self.values), (dict(self.values), self._fence_faults)
        found += self._crowded
        if table.obeys_stored_fence(self.values):
            found += self._fence_faults
        if self.values and (names := list(dict.fromkeys(row.name for row in table.unreported(self.values)))):
            listed = ", ".join(names[:_NAMED]) + " and more" * (len(names) > _NAMED)
            found.append(Mismatch("", f"not reported, so not checked: {listed}", False))
        found.sort(key=lambda mismatch: not mismatch.unsafe)
        for mismatch in found:
            if mismatch not in self.mismatches:
                self._say(mismatch)
        self.mismatches = found


def labelled(mismatch: Mismatch) -> str:
    return f"{'Must fix' if mismatch.unsafe else 'Should fix'}: {mismatch.text}"
