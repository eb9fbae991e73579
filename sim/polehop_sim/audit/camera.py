"""When a UAV's camera fired. One shot can leave up to four kinds of message, and counts once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import AutopilotLog, Rows

_SAME_SHOT_S = 5.0  # a camera reports a shot only once it has stored it
_ECHO_S = 2.0  # the same frame, heard on two links or in two logs
_CAMERAS = range(mav.MAV_COMP_ID_CAMERA, mav.MAV_COMP_ID_CAMERA6 + 1)
_NO_PICTURE = (mav.CAMERA_FEEDBACK_VIDEO, mav.CAMERA_FEEDBACK_BADEXPOSURE)
_ACK = "COMMAND_ACK"


@dataclass
class Trigger:
    time_s: float  # of its first message
    evidence: set[str]
    failed: bool = False
    index: int | None = None  # the picture's number: the camera's own, if it tells it

    @property
    def confirmed(self) -> bool:
        """ArduCopter accepts DO_DIGICAM_CONTROL even with no camera, so an acknowledgement proves less."""
        return self.evidence != {_ACK}


def triggers(autopilot: AutopilotLog) -> list[Trigger]:
    """The shots that the autopilot or a camera vouches for. A companion's word counts for nothing."""

    def heard(name: str) -> Rows:
        rows = autopilot.system_table(name)
        return rows[np.isin(rows["component"], [autopilot.component, *_CAMERAS])]

    acks = _accepted_shots(heard(_ACK), autopilot)
    evidence = [(time_s, _ACK, False, -1) for time_s in _once(acks, "sequence", _ECHO_S)["time_s"].tolist()]
    # A message sent again on request has the same number and time of the shot.
    feedback = _once(heard("CAMERA_FEEDBACK"), ["img_idx", "time_usec", "lat", "lng"])
    pulses = _once(heard("CAMERA_TRIGGER"), ["seq", "time_usec"])
    images = _once(heard("CAMERA_IMAGE_CAPTURED"), ["image_index", "time_boot_ms", "lat", "lon"])
    for name, rows, index, failures in (
        ("CAMERA_FEEDBACK", feedback, "img_idx", np.isin(feedback["flags"], _NO_PICTURE)),
        ("CAMERA_TRIGGER", pulses, "seq", np.zeros(len(pulses), bool)),
        ("CAMERA_IMAGE_CAPTURED", images, "image_index", images["capture_result"] == 0),
    ):
        evidence += zip(
            rows["time_s"].tolist(), [name] * len(rows), failures.tolist(), rows[index].tolist(), strict=True
        )

    shots: list[Trigger] = []
    recent = 0
    for time_s, name, failed, number in sorted(evidence):
        while recent < len(shots) and shots[recent].time_s < time_s - _SAME_SHOT_S:
            recent += 1
        shot = next((shot for shot in shots[recent:] if name not in shot.evidence), None)
        if shot is None:
            # Shots are told apart by their times, and a coarse clock can give two the same.
            shot = Trigger(max(time_s, shots[-1].time_s + 1e-4) if shots else time_s, set())
            shots.append(shot)
        shot.evidence.add(name)
        shot.failed |= failed
        if number >= 0 and (shot.index is None or name == "CAMERA_IMAGE_CAPTURED"):
            shot.index = number
    return [shot for shot in shots if not shot.failed]


def _accepted_shots(acks: Rows, autopilot: AutopilotLog) -> Rows:
    acks = acks[acks["result"] == mav.MAV_RESULT_ACCEPTED]
    shot = np.isin(acks["command"], [mav.MAV_CMD_DO_DIGICAM_CONTROL, mav.MAV_CMD_IMAGE_START_CAPTURE])
    # DO_DIGICAM_CONTROL also zooms and focuses. Where the log has the command, its fifth parameter tells.
    asked: list[tuple[float, bool]] = []
    for log in autopilot.logs:
        for name, shoot in (("COMMAND_LONG", "param5"), ("COMMAND_INT", "x")):
            rows = log.table(name)
            ours = np.isin(rows["target_system"], [0, autopilot.system])
            rows = rows[ours & (rows["command"] == mav.MAV_CMD_DO_DIGICAM_CONTROL)]
            asked += zip(rows["time_s"].tolist(), (rows[shoot] >= 1).tolist(), strict=True)
    if asked:
        times, shoots = map(np.array, zip(*sorted(asked), strict=True))
        latest = np.searchsorted(times, acks["time_s"], "right") - 1
        answered = (latest >= 0) & (acks["time_s"] - times[latest] < _SAME_SHOT_S)
        shot &= ~(answered & ~shoots[latest] & (acks["command"] == mav.MAV_CMD_DO_DIGICAM_CONTROL))
    return np.compress(shot, acks)


def _once(rows: Rows, key: str | list[str], within_s: float = 3600.0) -> Rows:
    """Without the rows whose key was seen shortly before."""
    seen: dict[object, float] = {}
    keep = []
    for value, time_s in zip(rows[key].tolist(), rows["time_s"].tolist(), strict=True):
        keep.append(time_s - seen.get(value, -np.inf) > within_s)
        seen[value] = time_s
    return rows.compress(np.array(keep, bool))
