"""The mission protocol and AUTO flight, on the embedded autopilots and, through `bench`, the real ones."""

import math

import pytest

from polehop_runtime.mavlink.codec import mav
from polehop_sim.scenario import Wind
from polehop_sim.vehicle import arducopter, px4
from tests.sim.bench import GROUND_M, Bench, item

NAN = math.nan
BOTH = pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
TAKE_OFF = item("NAV_TAKEOFF", at=(0, 0, 30))


def waypoint(x, y, z=30, hold=0, yaw=NAN):
    return item("NAV_WAYPOINT", hold, 0, 0, yaw, at=(x, y, z))


def land(x, y, precise=0):
    return item("NAV_LAND", 0, precise, 0, NAN, at=(x, y, 0))


def flying(bench, autopilot, items, **conditions):
    uav = bench(autopilot=autopilot, **conditions).ready()
    home = [waypoint(0, 0)] * (autopilot == "arducopter")
    assert uav.upload([*home, TAKE_OFF, *items]) == mav.MAV_MISSION_ACCEPTED
    uav.start_mission()
    uav.until(lambda: uav.height_m > 29)
    return uav


def lands_at(uav, x, y):
    return uav.until(lambda: not uav.armed, 400) < math.inf and uav.near(x, y)


def off_the_line(point, start, end):
    along = (
        sum((p - a) * (b - a) for p, a, b in zip(point, start, end, strict=True)) / math.dist(start, end) ** 2
    )
    share = min(max(along, 0), 1)
    return math.dist(point, [a + share * (b - a) for a, b in zip(start, end, strict=True)])


@BOTH
@pytest.mark.parametrize("wind", [0, 6])
def test_waypoints_are_joined_by_straight_lines_and_the_last_item_lands_it(bench, autopilot, wind):
    points = [(0, 0, 30), (200, 0, 110), (500, 20, 100), (500, 200, 40), (500, 200, 80), (300, 100, 80)]
    uav = flying(
        bench, autopilot, [*(waypoint(*p) for p in points[1:]), land(300, 100)], wind=Wind(speed=wind)
    )
    lines, worst = [*zip(points, [*points[1:], (300, 100, 0)], strict=True)], 0
    while uav.armed and uav.now_s < 400:
        uav.wait(0.25)
        worst = max(worst, min(off_the_line((*uav.model.place, uav.height_m), *line) for line in lines))
    assert worst < 3
    assert lands_at(uav, 300, 100)
    first = autopilot == "arducopter"
    assert [m.seq for m in uav.all("MISSION_ITEM_REACHED")][:6] == list(range(first, first + 6))


@BOTH
def test_a_hold_and_a_change_of_speed_take_their_time(bench, autopilot):
    uav = flying(
        bench, autopilot, [waypoint(50, 0, hold=20), item("DO_CHANGE_SPEED", 1, 4), waypoint(400, 0)]
    )
    uav.until(lambda: uav.near(50, 0))
    assert uav.until(lambda: not uav.near(50, 0)) == pytest.approx(22, abs=2)
    uav.wait(10)
    assert uav.speed == pytest.approx(4, abs=0.1)
    uav.wait(150)
    assert (uav.near(400, 0), uav.armed) == (True, True)


@BOTH
def test_a_region_of_interest_turns_the_aircraft_and_tilts_the_gimbal_for_a_photo(bench, autopilot):
    shot = [item("DO_SET_ROI_LOCATION", at=(50, -20, 10)), waypoint(50, 0, hold=3)]
    uav = flying(
        bench, autopilot, [*shot, item("DO_DIGICAM_CONTROL", p5=1), item("NAV_DELAY", 5), land(50, 0)]
    )
    assert uav.until(lambda: uav.all("CAMERA_FEEDBACK") or uav.all("CAMERA_TRIGGER")) < 20
    uav.command("REQUEST_MESSAGE", mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS)
    q = uav.last["GIMBAL_DEVICE_ATTITUDE_STATUS"].q
    assert math.degrees(2 * math.atan2(q[2], q[0])) == pytest.approx(-45, abs=2)
    assert uav.last["GLOBAL_POSITION_INT"].hdg / 100 == pytest.approx(180, abs=2)


@pytest.mark.parametrize(("after", "heading"), [(item("NAV_DELAY", 9), 200), (waypoint(50, 0, hold=9), 90)])
def test_arducopter_forgets_a_yaw_when_a_waypoint_starts(bench, after, heading):
    uav = flying(bench, "arducopter", [waypoint(50, 0, hold=1), item("CONDITION_YAW", 200), after])
    uav.wait(17)
    assert uav.last["GLOBAL_POSITION_INT"].hdg / 100 == pytest.approx(heading, abs=2)


@pytest.mark.parametrize("granted", [True, False])
def test_px4_tilts_only_for_whoever_was_granted_the_gimbal(granted):
    grant = [item("DO_GIMBAL_MANAGER_CONFIGURE", -2, -2, -1, -1)] * granted
    uav = flying(Bench, "px4", [*grant, item("DO_GIMBAL_MANAGER_PITCHYAW", -90, 0), waypoint(50, 0, yaw=200)])
    uav.wait(20)
    assert (uav.model.aim.pitch, uav.model.aim.yaw) == (-90 * granted, 200)


@BOTH
def test_a_fixed_camera_takes_photos_and_reports_no_gimbal(autopilot):
    uav = Bench(autopilot=autopilot, camera="fixed").ready()
    assert uav.command("DO_GIMBAL_MANAGER_PITCHYAW", -90, 0) != 0
    uav.command("REQUEST_MESSAGE", mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS)
    uav.command("DO_DIGICAM_CONTROL", 0, 0, 0, 0, 1)
    assert (uav.model.photos, uav.all("GIMBAL_DEVICE_ATTITUDE_STATUS")) == (1, [])


def test_arducopter_flies_at_once_to_the_new_item_at_the_old_index(bench):
    uav = flying(bench, "arducopter", [waypoint(900, 0), land(900, 0)])
    uav.wait(5)
    uav.upload([waypoint(0, 0), waypoint(-500, 0), waypoint(0, 100), land(0, 100)], current=1)
    assert uav.until(lambda: uav.near(0, 100)) < 30
    assert uav.mode == arducopter.AUTO


def test_a_broken_upload_costs_arducopter_its_landing_and_bars_another_for_eight_seconds(bench):
    uav = flying(bench, "arducopter", [waypoint(100, 0), waypoint(100, 50), land(100, 50)])
    new = [waypoint(0, 0), waypoint(0, 50), waypoint(0, 100), land(0, 100)]
    assert uav.upload(new, stop_after=2) is None
    uav.wait(6)
    assert uav.upload(new) == mav.MAV_MISSION_DENIED
    uav.wait(120)
    assert (uav.near(100, 50), uav.height_m) == (True, pytest.approx(30, abs=0.5))
    assert uav.upload(new) == mav.MAV_MISSION_ACCEPTED


@pytest.mark.parametrize(
    ("written", "switched", "place"), [(1, False, (99, 0)), (2, False, (99, 0)), (2, True, (0, 99))]
)
def test_with_two_slots_arducopter_always_lands_on_one_of_the_two_pads(bench, written, switched, place):
    uav = flying(bench, "arducopter", [waypoint(99, 0), land(99, 0), waypoint(0, 0), land(0, 0)])
    uav.upload([waypoint(0, 99), land(0, 99)], start=4, stop_after=written)
    if switched:
        assert uav.ask(uav.link.mission_set_current_encode(1, 1, 4), "MISSION_CURRENT").seq == 4
    assert lands_at(uav, *place)


def test_px4_keeps_its_old_mission_until_the_new_one_is_whole_and_retries_keep_it_busy(bench):
    uav = flying(bench, "px4", [waypoint(900, 0), land(900, 0)])
    new = [waypoint(0, 100), land(0, 100)]
    assert uav.upload(new, stop_after=1) is None
    for _ in range(10):
        uav.wait(1)
        assert uav.upload(new) == mav.MAV_MISSION_ERROR
    uav.wait(6.5)
    assert uav.speed > 10
    assert uav.upload(new, current=0) == mav.MAV_MISSION_ACCEPTED
    assert lands_at(uav, 0, 100)
    assert uav.command("DO_SET_MISSION_CURRENT", 0) == mav.MAV_RESULT_UNSUPPORTED


@pytest.mark.parametrize(
    "items", [[waypoint(1000, 0)], [waypoint(9, 0), TAKE_OFF], [waypoint(9, 0), waypoint(0, 300)]]
)
def test_px4_accepts_an_infeasible_mission_drops_the_old_one_and_hovers(bench, items):
    uav = flying(bench, "px4", [waypoint(200, 0), land(200, 0)], parameters={"MIS_DIST_1WP": 900})
    keep_out = item("NAV_FENCE_CIRCLE_EXCLUSION", 50, at=(0, 300, 0))
    assert uav.upload([keep_out], kind=mav.MAV_MISSION_TYPE_FENCE) == mav.MAV_MISSION_ACCEPTED
    assert uav.upload(items, current=0) == mav.MAV_MISSION_ACCEPTED
    uav.wait(100)
    assert (uav.mode, uav.speed) == (px4.HOLD, pytest.approx(0, abs=0.1))
    assert uav.height_m > 25


@pytest.mark.parametrize(("autopilot", "limits"), [("arducopter", (718, 70, 46)), ("px4", (500, 64, 32))])
def test_each_list_has_its_limit_and_can_be_read_back(autopilot, limits):
    uav = Bench(autopilot=autopilot)
    for kind, name in enumerate(("NAV_WAYPOINT", "NAV_FENCE_CIRCLE_EXCLUSION", "NAV_RALLY_POINT")):
        items = [item(name, 5, at=(100 + number, 0, 20)) for number in range(limits[kind] + 1)]
        assert uav.upload(items, kind=kind) == mav.MAV_MISSION_NO_SPACE
        assert uav.upload(items[1:], kind=kind) == mav.MAV_MISSION_ACCEPTED
        assert (
            uav.ask(uav.link.mission_request_list_encode(1, 1, kind), "MISSION_COUNT").count == limits[kind]
        )
        read = uav.ask(uav.link.mission_request_int_encode(1, 1, 3, kind), "MISSION_ITEM_INT")
        assert (read.command, read.x, read.y) == (items[4]["command"], items[4]["x"], items[4]["y"])


@pytest.mark.parametrize(
    ("autopilot", "parameters", "loss", "place"),
    [
        ("arducopter", {}, "lose_rc", (400, 0)),
        ("arducopter", {"FS_OPTIONS": 16}, "lose_rc", (0, 0)),
        ("arducopter", {"FS_GCS_ENABLE": 1}, "lose_ground_station", (400, 0)),
        ("arducopter", {"FS_GCS_ENABLE": 1, "FS_OPTIONS": 1}, "lose_ground_station", (0, 0)),
        ("px4", {}, "lose_rc", (400, 0)),
        ("px4", {"COM_RCL_EXCEPT": 0}, "lose_rc", (0, 0)),
        ("px4", {"NAV_DLL_ACT": 2}, "lose_ground_station", (0, 0)),
    ],
)
def test_a_lost_link_sends_it_home_unless_its_parameters_say_to_go_on(
    bench, autopilot, parameters, loss, place
):
    uav = flying(bench, autopilot, [waypoint(400, 0), land(400, 0)], parameters=parameters)
    getattr(uav.model, loss)(500)
    uav.wait(14)
    critical = uav.last["HEARTBEAT"].system_status == mav.MAV_STATE_CRITICAL
    assert critical == (autopilot == "arducopter" or place == (0, 0))
    assert lands_at(uav, *place)


def test_arducopter_turns_back_at_its_fence(bench):
    fence = {"FENCE_ENABLE": 1, "FENCE_RADIUS": 300, "FENCE_ACTION": 1}
    assert lands_at(flying(bench, "arducopter", [waypoint(400, 0), land(400, 0)], parameters=fence), 0, 0)


@BOTH
@pytest.mark.parametrize(("beacon", "found"), [((52, 1), True), ((66, 0), False)])
def test_a_precision_landing_finds_a_beacon_in_its_view(autopilot, beacon, found):
    precise = {"PLND_ENABLED": 1} if autopilot == "arducopter" else {}
    uav = flying(Bench, autopilot, [waypoint(50, 0), land(50, 0, precise=1)], parameters=precise)
    uav.model.show_beacon(beacon)
    uav.until(lambda: not uav.armed)
    assert (math.dist(uav.model.place, beacon) < 0.1) == found


def test_a_drifting_barometer_brings_it_down_while_it_reports_the_same_altitude():
    uav = flying(Bench, "arducopter", [waypoint(0, 0, hold=200)])
    uav.model.drift_baro(10, 60)
    uav.wait(70)
    assert uav.height_m == pytest.approx(30, abs=0.2)
    assert uav.model.body.height_m == pytest.approx(20, abs=0.7)
    assert uav.last["GPS_RAW_INT"].alt / 1000 - GROUND_M == pytest.approx(20, abs=1.5)
