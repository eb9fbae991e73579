"""The events that a scenario staged, in words that need no knowledge of scenario files."""

_WORDS = {
    "retire": "the operator recalled it",
    "hold": "the operator ordered it to hold",
    "resume": "the operator ordered it to resume",
    "vanish": "its autopilot and its companion computer fell silent for good",
    "restart": "its companion computer stopped, to start again",
    "companion-dies": "its companion computer stopped for good",
    "dead-pad": "a pad stopped giving charge",
    "takeover": "a pilot took over",
    "failsafe": "its autopilot's battery failsafe fired",
    "reboot": "its autopilot restarted",
    "gps-loss": "it lost its satellite fix",
    "stale-battery": "its battery's readings stopped",
    "unknown-battery": "its battery's readings became unknown",
    "lost-acks": "half of its autopilot's answers were lost",
    "garbage": "noise came over the link to its autopilot",
    "link-drop": "the link between its autopilot and its companion computer dropped",
    "other-heartbeats": "other devices joined the link to its autopilot",
    "rc-loss": "it lost the pilot's transmitter",
    "gcs-loss": "it lost the ground station",
    "baro-drift": "its barometer began to drift",
    "power-cycle": "it lost power for a while",
    "false-charge": "its pack took no charge, but showed the charger's voltage",
    "dock-silent": "a dock stopped answering",
}


def in_words(event: str) -> str:
    """`event` is as verdict.json gives it, such as "UAV 2: retire"."""
    who, _, what = event.rpartition(": ")
    return f"{who}: {_WORDS[what]} ({what})."
