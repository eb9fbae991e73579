"""The link between an autopilot and its companion, and what a scenario does to it."""

import random

from polehop_runtime.mavlink.codec import Reader, Writer, kind, mav
from polehop_sim.harness.frames import message_id

_BATTERY_IDS = (kind("SYS_STATUS").id, kind("BATTERY_STATUS").id)
_ACK_ID, _HEARTBEAT_ID = kind("COMMAND_ACK").id, kind("HEARTBEAT").id
ACK_LOSS = 0.5

FAULTS = ("stale-battery", "unknown-battery", "lost-acks", "garbage", "link-drop", "other-heartbeats")


class Cable:
    """The log is taken at the autopilot, so it shows what was sent, not what arrived."""

    def __init__(self, number: int, chance: random.Random) -> None:
        self._chance = chance
        self._until_s: dict[str, float] = {}
        self._reader = Reader(("SYS_STATUS", "BATTERY_STATUS"))
        self._autopilot = Writer(number, mav.MAV_COMP_ID_AUTOPILOT1)
        self._strangers = (
            (Writer(number, mav.MAV_COMP_ID_GIMBAL), mav.MAV_TYPE_GIMBAL, mav.MAV_AUTOPILOT_ARDUPILOTMEGA),
            (Writer(number + 100, mav.MAV_COMP_ID_AUTOPILOT1), mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4),
            (Writer(255, mav.MAV_COMP_ID_MISSIONPLANNER), mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID),
        )

    def spoil(self, fault: str, until_s: float) -> None:
        self._until_s[fault] = until_s

    def has(self, fault: str, now_s: float) -> bool:
        return now_s < self._until_s.get(fault, 0.0)

    def carry(self, now_s: float, frames: list[bytes]) -> bytes:
        """What reaches the companion of these frames."""
        if not self._until_s:
            return b"".join(frames)
        self._until_s = {fault: until_s for fault, until_s in self._until_s.items() if now_s < until_s}
        if "link-drop" in self._until_s:
            return b""
        return b"".join(map(self._spoilt, frames))

    def _spoilt(self, frame: bytes) -> bytes:
        faults, chance, number = self._until_s, self._chance, message_id(frame)
        if number in _BATTERY_IDS and "stale-battery" in faults:
            return b""
        if number == _ACK_ID and "lost-acks" in faults and chance.random() < ACK_LOSS:
            return b""
        if number in _BATTERY_IDS and "unknown-battery" in faults:
            frame = self._unknown(frame)
        if number == _HEARTBEAT_ID and "other-heartbeats" in faults:
            for writer, what, autopilot in self._strangers:
                frame += writer.encode("HEARTBEAT", type=what, autopilot=autopilot, mavlink_version=3)
        if "garbage" in faults and chance.random() < 0.3:
            frame = chance.randbytes(chance.randrange(40)) + frame[: chance.randrange(len(frame))] + frame
        return frame

    def _unknown(self, frame: bytes) -> bytes:
        for message in self._reader.feed(frame):
            blank = message._replace(battery_remaining=-1, current_battery=-1)
            if message.NAME == "SYS_STATUS":
                blank = blank._replace(voltage_battery=65535)
            else:
                blank = blank._replace(voltages=(65535,) * 10, current_consumed=-1, energy_consumed=-1)
            frame = self._autopilot.pack(kind(message.NAME), *blank[:-3])
        return frame
