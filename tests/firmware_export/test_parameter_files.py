import pytest
from pymavlink.mavparm import MAVParmDict

from tests.firmware_export.runs import ridge_run
from tests.support import polehop


def exported(tmp_path, autopilot):
    """UAV 2's values, once both files have been read as their ground stations read them."""
    ran = polehop(
        "export", ridge_run(tmp_path / "run"), "--format", "params", "--autopilot", autopilot, "-o", tmp_path
    )
    planner = MAVParmDict()
    assert ran.status == 0 and planner.load(tmp_path / "uav2.param")
    rows = [
        line.split("\t") for line in (tmp_path / "uav2.params").read_text().splitlines() if line[0] != "#"
    ]
    assert all(row[:2] == ["2", "1"] and len(row[2]) <= 16 for row in rows)
    values = {name: {"6": int, "9": float}[kind](value) for _, _, name, value, kind in rows}
    assert values == pytest.approx(dict(planner)) and len(values) == len(rows)
    return values, ran.out


def test_arducopter_gets_its_own_ratings_under_the_names_of_every_release(tmp_path):
    values, said = exported(tmp_path, "ardupilot")
    assert (values["WPNAV_SPEED"], values["WP_SPD"], values["WP_SPD_UP"]) == (700, 7, 2)
    assert list(values.items())[-2:] == [("SYSID_THISMAV", 2), ("MAV_SYSID", 2)]
    assert values["BATT_CAPACITY"] == pytest.approx(200_000 / 22, rel=0.03)
    assert values["BATT_CRT_MAH"] < values["BATT_LOW_MAH"] < 0.2 * values["BATT_CAPACITY"]
    for own in ("CAM1_TYPE", "BATT_MONITOR", "FENCE_ALT_MAX", "FENCE_RADIUS"):
        assert own not in values and own in said


def test_px4_gets_a_gauge_that_falls_from_the_start_and_whole_numbers_as_such(tmp_path):
    values, _ = exported(tmp_path, "px4")
    assert (values["BAT1_N_CELLS"], values["BAT1_V_CHARGED"], values["BAT1_V_LOAD_DROP"]) == (6, 4.2, 0)
    assert values["MNT_MODE_IN"] == 4  # or else its gimbal would not look down for an overhead shot
    assert [type(values[name]) for name in ("COM_RCL_EXCEPT", "MPC_XY_CRUISE")] == [int, float]
