"""ArduCopter 4.5 to 4.7. Rows are in the units of 4.6, which counts in centimetres where 4.7 has metres."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.autopilots.arducopter import battery_prefix
from polehop_runtime.mavlink.codec import Message
from polehop_runtime.parameters import needs
from polehop_runtime.parameters.setting import (
    Setting,
    Values,
    at_least,
    between,
    near,
    nothing,
    one_of,
    with_bits,
)

_LAND, _RETURNS = 1, (2, 3, 4, 6)  # of the battery's actions: 5 stops the motors, and 7 brakes and hovers
_LOWEST_USEFUL_VOLTAGE = 0.9  # of empty_voltage: under load a pack sags below that before it gives out
_ON_WITHOUT_RC, _ON_WITHOUT_GCS, _ON_WHATEVER_IS_LOST = 1, 2, 31  # bits of FS_OPTIONS
_RETURN = 1  # FS_THR_ENABLE and FS_GCS_ENABLE
_CEILING, _CIRCLE, _POLYGONS, _FLOOR = 1, 2, 4, 8  # bits of FENCE_TYPE
_ON_AFTER_LANDING = 4  # a bit of MIS_OPTIONS

# The operator's own choices, on which it depends whether a row applies.
CHOICES = ("FS_THR_ENABLE", "FS_GCS_ENABLE", "FENCE_ENABLE", "FENCE_AUTOENABLE", "FENCE_TYPE")


def settings(site: Site, uav: int) -> Iterator[Setting]:
    rated, is_open = site.rated(uav), needs.is_open_country(site)
    yield from _battery(rated, is_open)
    yield from _lost_links(is_open)
    yield from _speeds(rated, needs.pads_are_level(site))
    yield from _fence(needs.extent_of(site))
    yield Setting("MIS_RESTART", 0, "AUTO would start an old leg again", safe=nothing)
    yield Setting(
        "MIS_OPTIONS",
        0,
        "it would take off again after landing",
        good=lambda bits: not int(bits) & _ON_AFTER_LANDING,
        safe=nothing,
    )
    yield Setting("CAM1_TYPE", 1, "no photo is taken", at_least(1), fitted=True)
    if needs.aims_shots(site):
        yield Setting("MNT1_TYPE", 1, "shots are not aimed up or down", at_least(1), fitted=True)
    if needs.has_docks(site):
        # The runtime switches this for each landing. While it is 0, a ground station hides the next three.
        yield Setting("PLND_ENABLED", 1, "it would miss a dock", one_of(0, 1))
        yield Setting("PLND_TYPE", 1, "it would miss a dock", at_least(1), nothing, fitted=True)
        yield Setting(
            "PLND_STRICT", 1, "it would hover over a dock that it cannot see", one_of(0, 1), nothing
        )
        yield Setting("PLND_RET_MAX", 1, "more tries at a dock are not budgeted", one_of(0, 1))
    # Last, because a ground station loses the autopilot once this changes.
    yield Setting("SYSID_THISMAV", uav + 1, "it would be another UAV", safe=nothing, renamed=("MAV_SYSID", 1))


def value_in(message: Message) -> float:
    return float(message.param_value)


def obeys_stored_fence(values: Values) -> bool:
    return _fenced(_POLYGONS)(values)


def _battery(rated: UavType, is_open: bool) -> Iterator[Setting]:
    pack = needs.pack_of(rated)
    prefix = battery_prefix(rated.battery_id)
    saving = (_LAND, *_RETURNS) if is_open else (_LAND,)
    useful_volts = _LOWEST_USEFUL_VOLTAGE * rated.empty_voltage

    def acts(values: Values, stage: str) -> bool:
        return values.get(f"{prefix}_FS_{stage}_ACT", 0) != 0

    def fires(values: Values, stage: str) -> bool:
        mah, volts = (values.get(f"{prefix}_{stage}_{unit}", 0) for unit in ("MAH", "VOLT"))
        return acts(values, stage) and (mah > 0 or volts >= useful_volts)

    def stage_settings(stage: str, share: float) -> Iterator[Setting]:
        def acting(values: Values) -> bool:
            return acts(values, stage)

        rest = needs.rest_volts(rated, share * 2 / 3)
        sagged = rest - pack.resistance_ohm * rated.max_power * rated.max_drain / rest
        why = "it would not land where it is"
        yield Setting(f"{prefix}_FS_{stage}_ACT", _LAND, why, safe=one_of(*saving), applies=acting)
        why = "the failsafe would fire above the reserve"
        for unit, value, most in (
            ("MAH", float(round(share * pack.capacity_mah)), max(rated.reserve * pack.capacity_mah, 1)),
            ("VOLT", round(sagged, 2), needs.rest_volts(rated, rated.reserve)),
        ):
            yield Setting(f"{prefix}_{stage}_{unit}", value, why, between(0, most), nothing, acting)

    why = "nothing would land it on an empty battery"
    yield Setting(
        f"{prefix}_FS_LOW_ACT", _LAND, why, at_least(1), nothing, lambda v: not fires(v, "CRT"), vital=True
    )
    yield Setting(
        f"{prefix}_LOW_MAH",
        float(max(round(pack.failsafe_share * pack.capacity_mah), 1)),
        why,
        at_least(1),
        nothing,
        lambda v: not fires(v, "CRT") and v.get(f"{prefix}_LOW_VOLT", 0) < useful_volts,
        vital=True,
    )
    yield from stage_settings("LOW", pack.failsafe_share)
    yield from stage_settings("CRT", pack.failsafe_share / 3)
    yield Setting(f"{prefix}_MONITOR", 4, "the battery is not measured", at_least(1), nothing, fitted=True)
    if rated.gauge == "counted":
        mah = pack.capacity_mah
        yield Setting(f"{prefix}_CAPACITY", mah, "the percentage is wrong", near(mah, 0.1), near(mah, 0.25))


def _lost_links(is_open: bool) -> Iterator[Setting]:
    """The failsafes stay as their owner has them, for a pilot's flight. A mission flies on through both."""

    def lost(link: str, switch: str, bit: int) -> Iterator[Setting]:
        def strays(values: Values) -> bool:
            return values.get(switch, 0) not in ((0, _RETURN) if is_open else (0,))

        why = f"losing {link} would take it off its route"
        yield Setting("FS_OPTIONS", _ON_WHATEVER_IS_LOST, why, with_bits(bit), nothing, strays)

    yield from lost("RC", "FS_THR_ENABLE", _ON_WITHOUT_RC)
    yield from lost("the ground station", "FS_GCS_ENABLE", _ON_WITHOUT_GCS)
    yield Setting(
        "FS_OPTIONS",
        _ON_WHATEVER_IS_LOST,
        "a lost link would cut a flight short",
        with_bits(15),
        applies=lambda values: any(values.get(name) for name in ("FS_THR_ENABLE", "FS_GCS_ENABLE")),
    )
    yield Setting("FS_EKF_ACTION", 1, "with no position it would drift", one_of(1, 3))


def _speeds(rated: UavType, level: bool) -> Iterator[Setting]:
    why = "legs would not take the time that is budgeted"
    for name, later, metres in (
        ("WPNAV_SPEED", "WP_SPD", rated.cruise_speed),
        ("WPNAV_SPEED_UP", "WP_SPD_UP", rated.climb_speed),
        ("WPNAV_SPEED_DN", "WP_SPD_DN", rated.descent_speed),
    ):
        yield Setting(name, 100.0 * metres, why, near(100 * metres), renamed=(later, 100))
    yield Setting("WPNAV_ACCEL", 250.0, why, at_least(250), at_least(100), renamed=("WP_ACC", 100))
    # With the stock 100 and 1, each move takes about two seconds longer to start and to stop.
    yield Setting("WPNAV_ACCEL_Z", 200.0, why, at_least(200), renamed=("WP_ACC_Z", 100))
    yield Setting("WPNAV_JERK", 3.0, why, at_least(3), renamed=("WP_JERK", 1))
    yield Setting(
        "ANGLE_MAX",
        3000,
        "it may not hold its speed in wind",
        at_least(3000),
        renamed=("ATC_ANGLE_MAX", 100),
        fitted=True,
    )
    yield Setting(
        "WPNAV_RADIUS",
        200.0,
        "it would cut corners",
        between(0, 300),
        between(0, 500),
        renamed=("WP_RADIUS_M", 100),
    )
    why = "landings would not be as budgeted"
    yield Setting("LAND_SPEED", 50, why, between(50, 80), at_least(30), renamed=("LAND_SPD_MS", 100))
    # ArduCopter slows down by its height above the pad that it left.
    why = "a failsafe would land too slowly" if level else "it would hit a higher pad hard"
    good = (lambda speed: speed == 0 or speed >= 100) if level else between(30, 80)
    yield Setting("LAND_SPEED_HIGH", 0 if level else 50, why, good, renamed=("LAND_SPD_HIGH_MS", 100))


def _fenced(kinds: int) -> Callable[[Values], bool]:
    def applies(values: Values) -> bool:
        enabled = values.get("FENCE_ENABLE") or values.get("FENCE_AUTOENABLE")
        return bool(enabled and int(values.get("FENCE_TYPE", 0)) & kinds)

    return applies


def _fence(extent: needs.Extent) -> Iterator[Setting]:
    """Whether there is a fence is the operator's choice. If there is, the mission must fit inside."""
    why, up, out, down = "the mission would cross the fence", extent.up_m, extent.out_m, -extent.down_m
    for name, metres, good, kind in (
        ("FENCE_ALT_MAX", up, at_least(up), _CEILING),
        ("FENCE_RADIUS", out, at_least(out), _CIRCLE),
        ("FENCE_ALT_MIN", down, between(-math.inf, down), _FLOOR),
    ):
        yield Setting(name, float(metres), why, good, nothing, _fenced(kind), limit=True)
    why = "the fence cannot be checked"
    yield Setting("FENCE_ALT_MAX_TP", 1, why, applies=_fenced(_CEILING), everywhere=False, limit=True)
    why = "at the fence it would hover, or fly straight home"
    yield Setting(
        "FENCE_ACTION", 2, why, one_of(0, 2), applies=_fenced(_CEILING | _CIRCLE | _POLYGONS | _FLOOR)
    )
