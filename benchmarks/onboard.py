"""The onboard MAVLink codec beside pymavlink's, on the traffic of a simulated mission, and the radio's load.

python -m benchmarks.onboard [--quick]
"""

import argparse
import time
from collections.abc import Callable

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.mavlink.codec import Reader, Writer, kind, mav
from polehop_runtime.mavlink.commands import COMPANION
from polehop_sim.lockstep import Lockstep
from polehop_trainer.generated import line_site
from polehop_trainer.stock_rules import NEAREST_FIRST


def fastest_s(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    repeats, towers = (1, 6) if parser.parse_args().quick else (7, 40)

    flight = Lockstep(Mission(line_site(1, towers, UavType(count=3, inspect_time=8)), NEAREST_FIRST)).run()
    messages = Reader().feed(bytes(flight.logs[0]))
    frames = [message.raw for message in messages]
    reader, writer, theirs = Reader(), Writer(1, 1), mav.MAVLink(None, 1, 1)
    objects = [theirs.decode(bytearray(frame)) for frame in frames]
    races = {
        "decode": (
            lambda: [reader.feed(frame) for frame in frames],
            lambda: [theirs.parse_buffer(frame) for frame in frames],
        ),
        "encode": (
            lambda: [writer.pack(kind(message.NAME), *message[:-3]) for message in messages],
            lambda: [message.pack(theirs) for message in objects],
        ),
    }
    print(f"| {len(frames):,} frames | polehop, µs each | pymavlink, µs each | ratio |\n|---|---|---|---|")
    for name, race in races.items():
        ours_us, theirs_us = (1e6 * fastest_s(work, repeats) / len(frames) for work in race)
        print(f"| {name} | {ours_us:.1f} | {theirs_us:.1f} | {theirs_us / ours_us:.1f}× |")
    shared = [
        m.raw
        for m in messages
        if m.from_component == COMPANION and m.NAME in ("TUNNEL", "HEARTBEAT", "STATUSTEXT")
    ]
    print(f"\nOne UAV puts {sum(map(len, shared)) / flight.duration_s:.0f} unsigned bytes a second on air.")


if __name__ == "__main__":
    main()
