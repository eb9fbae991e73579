"""What a fleet sends, made by hand, and the command in a process of its own."""

import itertools
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

from polehop_runtime.mavlink.codec import Writer, mav
from polehop_runtime.model.fleet_state import WORKING
from polehop_runtime.peers.channel import tunnel
from polehop_runtime.peers.gossip import TUNNEL_TYPE, Gossip, Presence, pack_gossip
from polehop_runtime.states import Phase
from tests.support import FRAME

_counter = itertools.count(1)


def autopilot(uav, place=(0, 0, 0), percent=80, status=mav.MAV_STATE_ACTIVE):
    """It is armed, in AUTO, if it is above the ground."""
    writer, (lat, lon), up = Writer(uav, 1), FRAME.to_geo(*place[:2]), round(1000 * place[2])
    where = {"lat": round(lat * 1e7), "lon": round(lon * 1e7), "alt": 450_000 + up, "relative_alt": up}
    return (
        writer.encode("HEARTBEAT", autopilot=3, custom_mode=3, base_mode=128 * (up > 0), system_status=status)
        + writer.encode("GLOBAL_POSITION_INT", **where)
        + writer.encode("SYS_STATUS", battery_remaining=percent)
    )


def companion(uav, phase=Phase.FLYING):
    return Writer(uav, 191).encode("HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_INVALID, custom_mode=phase)


def gossip(uav, checksum, target=0, done=(), chunk=0, round=1, dead_pads=(), status=WORKING, **presence):
    bits = sum(1 << tower for tower in done).to_bytes(32, "little")
    own = Presence(status, target, **presence)
    packet = Gossip(checksum, 7, next(_counter), (0, 0), own, dead_pads, (), chunk, bits, round)
    return tunnel(Writer(uav, 191), TUNNEL_TYPE, pack_gossip(packet))


def text(uav, words, severity=mav.MAV_SEVERITY_WARNING):
    writer, data = Writer(uav, 191), words.encode()
    return b"".join(
        writer.encode("STATUSTEXT", severity=severity, text=data[start:][:50], id=9, chunk_seq=chunk)
        for chunk, start in enumerate(range(0, len(data), 50))
    )


@contextmanager
def watching(*arguments, port=0):
    """Gives the process, with the page's address as `url`."""
    command = [sys.executable, "-m", "polehop", "watch", *map(str, arguments), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.url = re.fullmatch(r"Open (http://127.0.0.1:\d+/)\n", process.stdout.readline())[1]
            yield process
        finally:
            stop(process)


def stop(process):
    if process.poll() is None:
        process.send_signal(signal.SIGTERM)
    return process.wait(60)
