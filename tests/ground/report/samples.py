"""A small flight and a small training run, with names that try to be markup and formulas."""

import json
from array import array
from dataclasses import replace

from polehop.report import Outcome, Training, write_audit
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site import GroundGrid
from polehop_trainer.gep import Generation
from tests.sim.audit.flights import EPOCH_S, Flight, mission_of, verdict_of, wired
from tests.support import geographic_site

MARKUP = '</script><img src=x onerror="window.ran=1">{{7*7}}'
FORMULA = '=HYPERLINK("x")'
_PLAIN = geographic_site([(600, 0), (600, 500), (-700, 300), (0, -900)])
_NAMES = (MARKUP, FORMULA, "007", "Öd 4")
SITE = replace(
    _PLAIN,
    name=MARKUP,
    towers=tuple(replace(tower, id=name) for tower, name in zip(_PLAIN.towers, _NAMES, strict=True)),
)
MISSION = mission_of(SITE)
BOOT = {"t": 0, "event": "boot", "version": 1, "uav": 1, "mission": MISSION.checksum.hex()}


def decision(t, chosen=MARKUP):
    return {
        "t": t,
        "event": "decision",
        "battery": 0.62,
        "chosen": chosen,
        "why": "rule",
        "candidates": [{"id": chosen, "score": 1.5}, {"id": "007", "score": None}],
        "removed": [{"id": "Öd 4", "why": "3% of a battery short"}],
    }


def write_decisions(folder, *records):
    (folder / "uav1.decisions.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))


def write_failed_flight(folder):
    """UAV 1 does two towers with a charge between; UAV 2 does one, under its reserve; one is missed."""
    one, two = Flight(SITE, 1).fly(MARKUP, "c1").wait(60).recharge(120).wait(30), Flight(SITE, 2).fly("007")
    write_decisions(folder, BOOT, decision(3), decision(one.now_s - EPOCH_S, FORMULA))
    two.percent = 12
    verdict = verdict_of(one.fly(FORMULA, "c1"), two.fly("c1").wait(500))
    write_audit(folder, MISSION, verdict, decisions=folder)
    return verdict


def write_flight_over_a_hill(folder):
    """Corners of two towers, with a wait beside a dock and a charge in it. The last shot is not taken."""
    plain = geographic_site([(300, 100), (500, 150), (700, 150)], pads=[(0, 0), (0, 300)])
    towers = tuple(replace(t, id=name, ground_m=500.0) for t, name in zip(plain.towers, _NAMES, strict=False))
    pads = tuple(
        replace(p, ground_m=500.0, service=kind) for p, kind in zip(plain.pads, ("dock", "crew"), strict=True)
    )
    ground = GroundGrid(
        -50, -50, 100, 9, 5, array("h", [500, 500, 540, *[500] * 6] * 5), array("h", [0] * 45)
    )
    site = replace(plain, towers=towers[:2], pads=pads, elevation="terrain", ground=ground)
    site = wired(site, [_NAMES[:2], _NAMES[1:3]], corners=True, obstacles=towers[2:])
    one = Flight(site).take(MARKUP).fly("c1").wait(40).arm().move(z=515).move(y=0).move(z=500).disarm()
    one.wait(20).recharge(100).take(FORMULA, "north-east", "south-east", "south-west").fly("c2")
    verdict = verdict_of(one, Flight(site, 2).wait(600))
    write_audit(folder, mission_of(site), verdict)


TRAINING = Training(
    Mission(SITE, parse_rule("TN - min(DFH, DFNT) + 2.5 * SLACK")),
    Flown(((4, 0, 1, 4), (4, 2, 4, 3, 4)), 5200.0, 3, 5400.0),
    lowest_battery=0.31,
    history=[Generation(1900 - 5 * i, 2400 - 9 * i) for i in range(20)],
    comparison=[
        Outcome(name, conditions, cost * scale, cost * scale * 1.1, 0.3, draws=draws)
        for conditions, scale, draws in (("calm", 1, 1), ("rough", 1.2, 200))
        for name, cost in (("rule", 1800), ("follower", 1890), ("nearest-first", 2400))
    ],
    notes=[MARKUP],
)
