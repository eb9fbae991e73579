"""A runtime wired to an autopilot that stands on its pad and only answers: any release, with any set-up."""

import struct

from polehop_runtime.core import Options, Runtime
from polehop_runtime.mavlink.codec import Reader, Writer, mav, text_of
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order
from polehop_runtime.parameters.table import ParameterTable
from tests.support import FRAME


def _values(text):
    return {name: float(x) if "." in x else int(x) for name, x in (word.split("=") for word in text.split())}


_COPTER = """BATT_MONITOR=4 BATT_CAPACITY=3300 BATT_FS_LOW_ACT=0 BATT_LOW_MAH=0.0 BATT_LOW_VOLT=10.5
BATT_FS_CRT_ACT=0 BATT_CRT_MAH=0.0 BATT_CRT_VOLT=0.0 FS_THR_ENABLE=1 FS_GCS_ENABLE=0 FS_OPTIONS=16
FS_EKF_ACTION=1 FENCE_ENABLE=0 FENCE_TYPE=7 FENCE_ACTION=1 FENCE_ALT_MAX=100.0 FENCE_RADIUS=300.0
FENCE_ALT_MIN=-10.0 MIS_RESTART=0 MIS_OPTIONS=0 CAM1_TYPE=0 MNT1_TYPE=0 PLND_ENABLED=0 """
_PX4 = """MAV_SYS_ID=1 COM_LOW_BAT_ACT=0 BAT_CRIT_THR=0.07 BAT_EMERGEN_THR=0.05 COM_FLT_TIME_MAX=-1
BAT1_N_CELLS=6 BAT1_V_CHARGED=4.05 BAT1_V_EMPTY=3.6 BAT1_R_INTERNAL=-1.0 BAT1_CAPACITY=-1.0 COM_RC_IN_MODE=3
NAV_RCL_ACT=2 COM_RCL_EXCEPT=0 NAV_DLL_ACT=0 MPC_XY_CRUISE=5.0 MPC_XY_VEL_MAX=12.0 MPC_Z_V_AUTO_UP=3.0
MPC_Z_V_AUTO_DN=1.5 MPC_Z_VEL_MAX_UP=3.0 MPC_Z_VEL_MAX_DN=1.5 MPC_TKO_SPEED=1.5 MPC_ACC_HOR=3.0
NAV_ACC_RAD=10.0 GF_ACTION=2 GF_MAX_HOR_DIST=0.0 GF_MAX_VER_DIST=0.0 MIS_TKO_LAND_REQ=0 COM_DISARM_LAND=2.0
TRIG_MODE=0 MNT_MODE_IN=-1 PLD_MAX_SRCH=3 MPC_XY_VEL_ALL=-10.0 MPC_Z_VEL_ALL=-3.0 SYS_VEHICLE_RESP=-0.4
MPC_LAND_SPEED=0.7 """
STOCK = {
    "arducopter 4.6": _values(
        _COPTER
        + "SYSID_THISMAV=1 WPNAV_SPEED=1000.0 WPNAV_SPEED_UP=250.0 WPNAV_SPEED_DN=150.0 ANGLE_MAX=3000 "
        "WPNAV_ACCEL=250.0 WPNAV_ACCEL_Z=100.0 WPNAV_JERK=1.0 "
        "WPNAV_RADIUS=200.0 LAND_SPEED=50 LAND_SPEED_HIGH=0"
    ),
    "arducopter 4.7": _values(
        _COPTER + "MAV_SYSID=1 WP_SPD=10.0 WP_SPD_UP=2.5 WP_SPD_DN=1.5 ATC_ANGLE_MAX=30.0 WP_ACC=2.5 "
        "WP_ACC_Z=1.0 WP_JERK=1.0 WP_RADIUS_M=2.0 LAND_SPD_MS=0.5 LAND_SPD_HIGH_MS=0.0"
    ),
    "px4 1.15": _values(_PX4 + "BAT1_V_LOAD_DROP=0.1 MIS_DIST_1WP=900.0"),
    "px4 1.18": _values(_PX4 + "COM_DLL_EXCEPT=0 COM_FLTT_LOW_ACT=1 MIS_DIST_1WP=10000.0"),
}


class Bench:
    """It has its release's stock values, then any exported ones, then `changes`."""

    def __init__(self, flown, release="arducopter 4.6", exported=True, options=None, journal=None, **changes):
        family = release.split()[0]
        table, self.px4 = ParameterTable(flown.site, 0, family), family == "px4"
        self.params = dict(STOCK[release])
        if exported:
            self.params |= {
                n: x for n, x in (table.hardware() | table.exported()).items() if n in self.params
            }
        self.params |= changes
        self.runtime = Runtime(flown, 1, options or Options(), journal)
        self.fence = []  # command, p1, east, north
        self.packs = {0: 100}
        self.sensors = {"onboard_control_sensors_health": mav.MAV_SYS_STATUS_PREARM_CHECK}
        self.is_lost = lambda message: False  # on its way to the autopilot
        self.also = lambda: b""  # what else arrives with each second's telemetry
        self.now, self.sent, self.notices, self.journal = 0.0, [], [], journal
        self._writer, self._reader = Writer(1, 1), Reader()

    def run_for(self, seconds):
        for _ in range(seconds):
            self.now, answers = int(self.now) + 1, self._telemetry() + self.also()
            while answers:
                answers = b"".join(self._answer(m) for m in self.give(answers) if not self.is_lost(m))
                self.now += 0.001
        return self

    def give(self, data):
        output = self.runtime.step(self.now, data)
        self.journal = output.journal or self.journal
        self.notices += [record["text"] for record in output.records if record["event"] == "notice"]
        messages = self._reader.feed(output.to_autopilot)
        self.sent += messages
        return messages

    def ask(self, frame):
        return next(message.result for message in self.give(frame) if message.NAME == "COMMAND_ACK")

    def order(self, name, **details):
        return self.ask(orders.encode(Writer(250, 190), Order[name.upper()], 1, **details))

    def status(self):
        replies = self.give(orders.encode(Writer(250, 190), Order.STATUS, 1))
        return orders.unpack_status(
            next(m for m in replies if m.NAME == "TUNNEL" and m.target_system).payload
        )

    def notes(self):
        asked = (orders.ask_for_note(Writer(250, 190), 1, n + 1) for n in range(self.status().notes))
        replies = [m for m in self.give(b"".join(asked)) if m.NAME == "TUNNEL" and m.target_system]
        return [orders.unpack_note(reply.payload)[1] for reply in replies]

    def position(self, east=0, boot_s=0):
        lat, lon = (round(1e7 * degrees) for degrees in FRAME.to_geo(east, 0))
        time_ms = int(1000 * (self.now + boot_s))
        return self._writer.encode("GLOBAL_POSITION_INT", lat=lat, lon=lon, time_boot_ms=time_ms)

    def _telemetry(self):
        encode, volts = self._writer.encode, (25_200,) + (65_535,) * 9
        firmware, mode = (mav.MAV_AUTOPILOT_PX4, 4 << 16 | 3 << 24) if self.px4 else (3, 4)
        frames = encode("HEARTBEAT", autopilot=firmware, custom_mode=mode) + self.position()
        for number, percent in self.packs.items():
            frames += encode("BATTERY_STATUS", id=number, battery_remaining=percent, voltages=volts)
        lowest = min(self.packs.values())
        return frames + encode("SYS_STATUS", voltage_battery=25_200, battery_remaining=lowest, **self.sensors)

    def _answer(self, asked):
        encode = self._writer.encode
        if asked.NAME == "PARAM_REQUEST_READ" and (name := text_of(asked.param_id)) in self.params:
            value, kind = self.params[name], mav.MAV_PARAM_TYPE_REAL32
            if self.px4 and isinstance(value, int):
                (value,), kind = struct.unpack("<f", struct.pack("<i", value)), mav.MAV_PARAM_TYPE_INT32
            return encode("PARAM_VALUE", param_id=asked.param_id, param_value=value, param_type=kind)
        if asked.NAME == "MISSION_REQUEST_LIST" and asked.mission_type == 1:
            return encode("MISSION_COUNT", count=len(self.fence), mission_type=1)
        if asked.NAME == "MISSION_REQUEST_INT" and asked.mission_type == 1:
            command, size, *place = self.fence[asked.seq]
            x, y = (round(1e7 * degrees) for degrees in FRAME.to_geo(*place))
            return encode(
                "MISSION_ITEM_INT", seq=asked.seq, command=command, param1=size, x=x, y=y, mission_type=1
            )
        if asked.NAME == "COMMAND_LONG" and asked.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            return encode("COMMAND_ACK", command=asked.command)
        return b""
