"""The audit beside pymavlink's parser, and the replay report at 7,000 towers.

    python -m benchmarks.audit [--quick]

The flight is scripted, so that 7,000 towers take seconds to fly: 30 UAVs, four messages a second each, and a
decision with eight candidates and eight removals at every tower. Frame times need Chromium on PATH.
"""

import argparse
import json
import math
import random
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from pymavlink import mavutil

from polehop.report import write_audit
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_sim.audit import audit
from polehop_sim.logs.files import read_log
from polehop_trainer.generated import line_site
from tests.sim.audit.flights import EPOCH_S, Flight, mission_of

# Each action runs once in each of 60 frames; the time from one frame to the next includes the painting.
_FRAMES = """async (action) => {
  const act = {
    play: (i) => { if (i === 0) play(); else if (i === 60) pause(); },
    scrub: (i) => { now = last * (1 - i / 200); show(); },
    pan: (i) => map.view.pan(i % 20 < 10 ? 5 : -5, 0),
  }[action];
  const stamps = [];
  for (let i = 0; i <= 60; i++) {
    act(i);
    await new Promise(requestAnimationFrame);
    stamps.push(performance.now());
  }
  return stamps.slice(1).map((stamp, i) => stamp - stamps[i]);
}"""


def fly(folder: Path, towers: int, uavs: int) -> tuple[Mission, float]:
    """Writes the logs, and gives the mission and the UAV-seconds in them."""
    site = line_site(1, towers, UavType(count=uavs))
    site = replace(
        site, towers=tuple(replace(t, id=f"{2_400_000_000 + i}") for i, t in enumerate(site.towers))
    )
    chance, seconds = random.Random(0), 0.0
    for uav in range(1, uavs + 1):
        flight, decisions = Flight(site, uav), []
        flight.drain_each_s = 1 / 6000
        share = range(towers * (uav - 1) // uavs, towers * uav // uavs)
        for tower in share:
            near = [site.towers[(tower + i) % towers].id for i in range(16)]
            decisions.append(
                {
                    "t": flight.now_s - EPOCH_S,
                    "event": "decision",
                    "battery": flight.charge,
                    "chosen": near[0],
                    "why": "rule",
                    "candidates": [{"id": name, "score": chance.random()} for name in near[:8]],
                    "removed": [
                        {"id": name, "why": f"it would end {chance.uniform(0, 50):.1f}% under the reserve"}
                        for name in near[8:]
                    ],
                }
            )
            flight.fly(near[0], hold_s=15)
            if flight.charge < 0.7 or tower == share[-1]:
                here = flight.place
                flight.fly(
                    min(site.pads, key=lambda pad: math.hypot(pad.x - here.x, pad.y - here.y)).id
                ).recharge()
        (folder / f"uav{uav}.tlog").write_bytes(flight.data())
        (folder / f"uav{uav}.decisions.jsonl").write_text("\n".join(map(json.dumps, decisions)))
        seconds += flight.now_s - EPOCH_S
    return mission_of(site), seconds


def pymavlink_s_each_byte(path: Path) -> float:
    began, log = time.process_time(), mavutil.mavlink_connection(str(path))
    while log.recv_msg():
        pass
    log.close()
    return (time.process_time() - began) / path.stat().st_size


def frame_times_ms(report: Path) -> dict[str, float]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(report.as_uri())
        page.locator("#flight").scroll_into_view_if_needed()
        return {
            action: statistics.median(page.evaluate(_FRAMES, action)) for action in ("play", "scrub", "pan")
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    towers, uavs = (100, 3) if parser.parse_args().quick else (7000, 30)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        mission, uav_seconds = fly(folder, towers, uavs)
        paths = sorted(folder.glob("*.tlog"))
        began = time.process_time()
        verdict = audit(mission, map(read_log, paths))
        ours_s = time.process_time() - began
        theirs_s = pymavlink_s_each_byte(paths[0]) * sum(path.stat().st_size for path in paths)
        write_audit(folder, mission, verdict, decisions=folder)
        rows = {
            "Towers inspected": f"{verdict.inspected:,} of {towers:,}",
            "Read and audit, for each UAV-second": f"{1e6 * ours_s / uav_seconds:.1f} µs",
            "pymavlink, only to parse (timed on one UAV's log)": f"{theirs_s / ours_s:.0f}× as long",
            "report.html": f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB",
        }
        if shutil.which("chromium"):
            frames = frame_times_ms(folder / "report.html")
            rows |= {f"Median frame, {action} (no GPU)": f"{ms:.0f} ms" for action, ms in frames.items()}
    print("| measure | result |\n|---|---|")
    for name, value in rows.items():
        print(f"| {name} | {value} |")


if __name__ == "__main__":
    main()
