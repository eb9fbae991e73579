"""PX4 1.14 to 1.18."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import Message, mav
from polehop_runtime.parameters import needs
from polehop_runtime.parameters.setting import (
    Setting,
    Test,
    Values,
    anything,
    at_least,
    between,
    near,
    nothing,
    one_of,
    with_bits,
)

_LAND, _RETURN_THEN_LAND = 2, 3  # COM_LOW_BAT_ACT
_RETURN = 2  # NAV_RCL_ACT and NAV_DLL_ACT
_IN_MISSION, _IN_HOLD = 1, 2  # bits of COM_RCL_EXCEPT and COM_DLL_EXCEPT
_NO_STICKS = 4  # COM_RC_IN_MODE

# The operator's own choices, on which it depends whether a row applies.
CHOICES = ("COM_RC_IN_MODE", "NAV_RCL_ACT", "COM_DLL_EXCEPT")


def settings(site: Site, uav: int) -> Iterator[Setting]:
    rated, is_open, extent = site.rated(uav), needs.is_open_country(site), needs.extent_of(site)
    yield from _battery_failsafe(rated, is_open)
    if rated.gauge == "counted":
        yield from _gauge(rated)
    yield from _lost_links(is_open)
    yield from _speeds(rated)

    why = "the mission would cross the fence"
    yield Setting(
        "GF_MAX_HOR_DIST", float(extent.out_m), why, _off_or_over(extent.out_m), nothing, limit=True
    )
    yield Setting("GF_MAX_VER_DIST", float(extent.up_m), why, _off_or_over(extent.up_m), nothing, limit=True)
    yield Setting("GF_ACTION", 5, "at the fence it would hover, or fly straight home", one_of(0, 1, 5))
    why = "it would drop its mission and hover"
    yield Setting("MIS_DIST_1WP", -1.0, why, _off_or_over(extent.out_m), nothing)
    yield Setting("MIS_TKO_LAND_REQ", 0, why, one_of(0, 2), nothing)
    yield Setting("COM_DISARM_LAND", 2.0, "it would stay armed on the pad", between(0.1, 20), nothing)

    yield Setting("TRIG_MODE", 4, "only a MAVLink camera would take photos", one_of(1, 4), everywhere=False)
    # An overhead shot turns a gimbal down too, but a camera that is fixed that way serves as well.
    aimed = one_of(0, 4) if needs.aims_shots(site) else anything
    yield Setting("MNT_MODE_IN", 4, "shots are not aimed up or down", aimed, everywhere=False)
    if needs.has_docks(site):
        yield Setting("PLD_MAX_SRCH", 1, "more searches for a dock are not budgeted", one_of(0, 1))
    yield Setting("MAV_SYS_ID", uav + 1, "it would be another UAV", safe=nothing)


def value_in(message: Message) -> float:
    """PX4 sends an integer's bytes in the float field."""
    if message.param_type == mav.MAV_PARAM_TYPE_REAL32:
        return float(message.param_value)
    return int.from_bytes(struct.pack("<f", message.param_value), "little", signed=True)


def obeys_stored_fence(_: Values) -> bool:
    """Whatever GF_ACTION says, PX4 drops a mission that leaves its fence."""
    return True


def _off_or_over(metres: float) -> Test:
    return lambda limit: limit <= 0 or limit >= metres


def _battery_failsafe(rated: UavType, is_open: bool) -> Iterator[Setting]:
    share, unless_open = needs.pack_of(rated).failsafe_share, anything if is_open else nothing
    why = "on an empty battery it would not land where it is"
    yield Setting(
        "COM_LOW_BAT_ACT", _LAND, why, safe=one_of(_RETURN_THEN_LAND) if is_open else nothing, vital=True
    )
    why, within = "the failsafe would not fire inside the reserve", max(rated.reserve, 0.01)
    yield Setting(
        "BAT_CRIT_THR", max(round(share, 3), 0.01), why, between(0.005, within), nothing, vital=True
    )
    yield Setting(
        "BAT_EMERGEN_THR", round(share / 3, 3), why, between(0, within), between(0, max(within, 0.05))
    )
    why = "it would fly straight home"
    yield Setting("COM_FLT_TIME_MAX", -1, why, lambda seconds: seconds <= 0, unless_open)
    # Only a pack that reports the time it has left can set this one off. At 0, 1.15 still holds for 5 s.
    safe = unless_open if rated.gauge == "smart" else anything
    yield Setting("COM_FLTT_LOW_ACT", 1, why, one_of(1), safe, everywhere=False)


def _gauge(rated: UavType) -> Iterator[Setting]:
    """PX4's percentage is a straight line in the voltage. This one is right when full and at the reserve."""
    pack, prefix, why = needs.pack_of(rated), f"BAT{rated.battery_id + 1}", "the percentage is wrong"
    full, at_reserve = rated.full_voltage / pack.cells, needs.rest_volts(rated, rated.reserve) / pack.cells
    empty = (at_reserve - rated.reserve * full) / (1 - rated.reserve)
    ohms = round(pack.resistance_ohm / pack.cells, 4)
    yield Setting(f"{prefix}_N_CELLS", pack.cells, why)
    yield Setting(f"{prefix}_V_CHARGED", round(full, 3), why, near(full, 0.005))
    yield Setting(f"{prefix}_V_EMPTY", round(empty, 3), why, near(empty, 0.01))
    yield Setting(f"{prefix}_R_INTERNAL", ohms, "the percentage is too high in flight", between(-1, 2 * ohms))
    yield Setting(f"{prefix}_V_LOAD_DROP", 0.0, "the percentage is too high in flight", everywhere=False)
    yield Setting(f"{prefix}_CAPACITY", -1.0, "the percentage would not rise on a pad", between(-1, 0))


def _lost_links(is_open: bool) -> Iterator[Setting]:
    """A mission flies on through the loss of either. The RC failsafe stays on, for a pilot's flight."""

    def has_sticks(values: Values) -> bool:
        return values.get("COM_RC_IN_MODE") != _NO_STICKS

    def strays(values: Values) -> bool:
        return has_sticks(values) and not (is_open and values.get("NAV_RCL_ACT") == _RETURN)

    both, why = _IN_MISSION | _IN_HOLD, "losing RC would take it off its route"
    yield Setting("COM_RCL_EXCEPT", both, why, with_bits(_IN_MISSION), nothing, strays)
    yield Setting("COM_RCL_EXCEPT", both, why, with_bits(both), applies=has_sticks)
    yield Setting(
        "NAV_DLL_ACT",
        0,
        "losing the ground station would take it off its route",
        safe=one_of(_RETURN) if is_open else nothing,
        applies=lambda values: not int(values.get("COM_DLL_EXCEPT", 0)) & _IN_MISSION,
    )


def _speeds(rated: UavType) -> Iterator[Setting]:
    # The sliders of a ground station's tuning page. While one is on, PX4 overwrites the rows below.
    for slider, off in (("MPC_XY_VEL_ALL", -10.0), ("MPC_Z_VEL_ALL", -3.0), ("SYS_VEHICLE_RESP", -0.4)):
        yield Setting(slider, off, "it overwrites the speeds that are set", lambda value: value < 0)
    why, cruise = "legs would not take the time that is budgeted", rated.cruise_speed
    yield Setting("MPC_XY_CRUISE", float(cruise), why, near(cruise))
    yield Setting("MPC_XY_VEL_MAX", float(rated.max_airspeed), why, at_least(cruise), at_least(0.9 * cruise))
    for way, speed in (("UP", float(rated.climb_speed)), ("DN", float(rated.descent_speed))):
        yield Setting(f"MPC_Z_V_AUTO_{way}", speed, why, near(speed), at_least(0.7 * speed))
        yield Setting(f"MPC_Z_VEL_MAX_{way}", speed, why, at_least(speed), at_least(0.7 * speed))
    yield Setting("MPC_TKO_SPEED", float(rated.climb_speed), why, near(rated.climb_speed), at_least(1))
    yield Setting("MPC_ACC_HOR", 3.0, why, at_least(2.5), at_least(1))
    yield Setting("MPC_LAND_SPEED", 0.7, "landings would not be as budgeted", between(0.5, 1), at_least(0.3))
    yield Setting("NAV_ACC_RAD", 2.0, "it would cut corners", between(0, 3))
