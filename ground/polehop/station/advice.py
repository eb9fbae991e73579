"""What an operator can do about a UAV whose companion does not answer."""

from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import Message, mav

UNHEARD = (
    "A UAV that is not heard has not had the order. If it is out of range it works on, and if its companion "
    "has stopped it lands on a pad by itself. Get nearer and try again, or have a pilot take over."
)
_MISSION_MODES = ("AUTO", "Mission")
_NO_RETURN = "Do not order a return, which flies straight, whatever lies between."


def without_companion(heartbeat: Message) -> str:
    """Given its autopilot's heartbeat; empty if that is no autopilot that polehop flies."""
    autopilot = BY_FIRMWARE.get(heartbeat.autopilot)
    if autopilot is None:
        return ""
    heard = "its autopilot is heard, but its companion is not."
    if not heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED:
        return (
            f"{heard} It is disarmed. Check that polehop-onboard runs, that its --uav is the autopilot's "
            "system id, and that the autopilot forwards its messages."
        )
    mode = autopilot.mode_names.get(heartbeat.custom_mode, f"mode {heartbeat.custom_mode}")
    if mode in _MISSION_MODES:
        return f"{heard} It is flying its last mission, which ends on a pad: let it finish. {_NO_RETURN}"
    return f"{heard} It is armed, in {mode}: have a pilot land it, or use a ground station. {_NO_RETURN}"
