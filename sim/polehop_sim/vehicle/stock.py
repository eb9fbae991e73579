"""The parameters that each embedded autopilot has, as they come. Whole-number parameters are `int`."""

_PACK = {
    "MONITOR": 0, "CAPACITY": 3300, "LOW_TIMER": 10,
    "FS_LOW_ACT": 0, "LOW_MAH": 0.0, "LOW_VOLT": 10.5,
    "FS_CRT_ACT": 0, "CRT_MAH": 0.0, "CRT_VOLT": 0.0,
}  # fmt: skip
_PX4_PACK = {
    "CAPACITY": -1.0, "N_CELLS": 0, "R_INTERNAL": 0.005, "V_CHARGED": 4.05, "V_EMPTY": 3.6,
    "V_LOAD_DROP": 0.1,
}  # fmt: skip


def arducopter_pack(battery_id: int) -> str:
    """What the names of one battery's parameters begin with."""
    return "BATT" + ("", *"23456789ABCDEFG")[battery_id] + "_"


def px4_pack(battery_id: int) -> str:
    return f"BAT{battery_id + 1}_"


def arducopter(battery_id: int) -> dict[str, float]:
    """Release 4.6."""
    return {
        **{arducopter_pack(i) + name: value for i in (0, 1, battery_id) for name, value in _PACK.items()},
        "ANGLE_MAX": 3000, "ATC_SLEW_YAW": 6000.0, "AUTO_OPTIONS": 0, "DISARM_DELAY": 10,
        "CAM1_TYPE": 0, "MNT1_TYPE": 0,
        "FENCE_ACTION": 1, "FENCE_ALT_MAX": 100.0, "FENCE_ALT_MIN": -10.0, "FENCE_AUTOENABLE": 0,
        "FENCE_ENABLE": 0, "FENCE_RADIUS": 300.0, "FENCE_TYPE": 7,
        "FS_EKF_ACTION": 1, "FS_GCS_ENABLE": 0, "FS_GCS_TIMEOUT": 5.0, "FS_OPTIONS": 16, "FS_THR_ENABLE": 1,
        "LAND_ALT_LOW": 1000, "LAND_SPEED": 50, "LAND_SPEED_HIGH": 0,
        "MIS_OPTIONS": 0, "MIS_RESTART": 0,
        "PLND_ENABLED": 0, "PLND_RET_MAX": 4, "PLND_STRICT": 1, "PLND_TYPE": 0,
        "RTL_ALT": 1500, "SYSID_MYGCS": 255, "SYSID_THISMAV": 1,
        "WPNAV_ACCEL": 250.0, "WPNAV_ACCEL_Z": 100.0, "WPNAV_JERK": 1.0, "WPNAV_RADIUS": 200.0,
        "WPNAV_SPEED": 1000.0, "WPNAV_SPEED_DN": 150.0, "WPNAV_SPEED_UP": 250.0, "WP_YAW_BEHAVIOR": 2,
    }  # fmt: skip


def px4(battery_id: int) -> dict[str, float]:
    """Release 1.15."""
    return {
        **{px4_pack(pack) + name: value for pack in (0, 1, battery_id) for name, value in _PX4_PACK.items()},
        "BAT_CRIT_THR": 0.07, "BAT_EMERGEN_THR": 0.05, "BAT_LOW_THR": 0.15,
        "COM_DISARM_LAND": 2.0, "COM_DISARM_PRFLT": 10.0, "COM_DL_LOSS_T": 10, "COM_FAIL_ACT_T": 5.0,
        "COM_FLT_TIME_MAX": -1, "COM_FLTT_LOW_ACT": 3, "COM_LOW_BAT_ACT": 0,
        "COM_RCL_EXCEPT": 0, "COM_RC_IN_MODE": 3, "COM_RC_LOSS_T": 0.5,
        "GF_ACTION": 2, "GF_MAX_HOR_DIST": 0.0, "GF_MAX_VER_DIST": 0.0,
        "MAV_SYS_ID": 1, "MNT_MODE_IN": -1, "TRIG_MODE": 0,
        "MIS_DIST_1WP": 900.0, "MIS_TAKEOFF_ALT": 2.5, "MIS_TKO_LAND_REQ": 0, "MIS_YAW_ERR": 12.0,
        "MPC_ACC_HOR": 3.0, "MPC_LAND_ALT1": 10.0, "MPC_LAND_ALT2": 5.0, "MPC_LAND_SPEED": 0.7,
        "MPC_TKO_SPEED": 1.5, "MPC_XY_CRUISE": 5.0, "MPC_XY_VEL_MAX": 12.0, "MPC_YAWRAUTO_MAX": 45.0,
        "MPC_Z_VEL_MAX_DN": 1.5, "MPC_Z_VEL_MAX_UP": 3.0, "MPC_Z_V_AUTO_DN": 1.5, "MPC_Z_V_AUTO_UP": 3.0,
        "MPC_XY_VEL_ALL": -10.0, "MPC_Z_VEL_ALL": -3.0, "SYS_VEHICLE_RESP": -0.4,
        "NAV_ACC_RAD": 10.0, "NAV_DLL_ACT": 0, "NAV_RCL_ACT": 2,
        "PLD_MAX_SRCH": 3, "RTL_RETURN_ALT": 60.0,
    }  # fmt: skip
