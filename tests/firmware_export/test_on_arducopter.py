"""A .waypoints file flown by the real ArduCopter, with no runtime, and judged by the audit."""

from dataclasses import replace

import pytest
from pymavlink import mavwp

from polehop_export.fixed.sorties import Flights
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit import audit
from polehop_sim.logs.tlog import parse_tlog
from tests.firmware_export.runs import QUAD, with_zone, write_run
from tests.sim.bench import Bench
from tests.support import geographic_site, polehop


class Crew(Bench):
    """Plays the ground station."""

    def upload(self, path):
        loader = mavwp.MAVWPLoader()
        message = self.link.mission_count_encode(1, 1, loader.load(str(path)))
        for row in map(loader.wp, range(loader.count())):
            assert self.ask(message, "MISSION_REQUEST").seq == row.seq
            scale = 1 if row.frame == mav.MAV_FRAME_MISSION else 1e7
            values = (
                row.param1,
                row.param2,
                row.param3,
                row.param4,
                round(row.x * scale),
                round(row.y * scale),
                row.z,
            )
            message = self.link.mission_item_int_encode(1, 1, row.seq, row.frame, row.command, 0, 1, *values)
        return self.ask(message, "MISSION_ACK").type


def test_arducopter_flies_a_sortie_around_a_zone_to_another_pad(tmp_path):
    rated = replace(QUAD, cruise_speed=8, inspect_time=10)
    site = with_zone(geographic_site([(120, 0), (420, 0)], [(0, 0), (420, 90)], [rated]), 270, 0, 30)
    run = write_run(tmp_path / "run", site, [["c1", "t1", "t2", "c2"]])
    assert polehop("export", run, "--format", "waypoints", "-o", run).status == 0

    crew = Crew(rated, tmp_path / "sitl", parameters={"WPNAV_SPEED": 400})  # the file has to set the speed
    try:
        crew.ready()
        assert crew.upload(run / "uav1-sortie01.waypoints") == mav.MAV_MISSION_ACCEPTED
        crew.start_mission()
        took_s = crew.until(lambda: not crew.armed, 600)
        crew.wait(2)
    finally:
        crew.model.close()

    verdict = audit(load_mission(run), [parse_tlog(crew.tlog, "the sortie")])
    assert verdict.passed, verdict.violations
    assert (verdict.inspected, crew.model.photos, verdict.uavs[0].pad) == (2, 2, "c2")
    assert not crew.model.crashed
    predicted_s = Flights(load_mission(run), ((2, 0, 1, 3),), "").sorties[0].time_s
    print(f"took {took_s:.0f} s; the leg model says {predicted_s:.0f} s")
    assert took_s == pytest.approx(predicted_s, rel=0.1)
