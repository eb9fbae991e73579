import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import ardupilotmega as mavlink_1

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import Signer, Writer, mav
from polehop_sim.logs import tlog
from polehop_sim.logs.files import read_log
from polehop_sim.logs.log import autopilots
from polehop_sim.logs.tlog import parse_tlog, record
from tests.support import data_file

START_S = 1_800_000_000.0


def positions(count, writer=None):
    writer = writer or Writer(1, 1)
    return [record(START_S + i, writer.encode("GLOBAL_POSITION_INT", lat=i, vx=-3)) for i in range(count)]


def latitudes(data):
    return parse_tlog(data, "x").table("GLOBAL_POSITION_INT")["lat"].tolist()


def test_a_table_has_the_header_and_the_fields_with_unsent_zeros_restored():
    writer, cells = Writer(7, 100), (3775,) * 4 + (65535,) * 6
    frame = writer.encode("BATTERY_STATUS", voltages=cells, battery_remaining=-1)
    log = parse_tlog(record(12.5, frame) + record(13, writer.encode("STATUSTEXT", text=b"hello")), "x")
    (row,) = log.table("BATTERY_STATUS")
    assert row[["time_s", "system", "component", "battery_remaining"]].tolist() == (12.5, 7, 100, -1)
    assert (tuple(row["voltages"]), tuple(row["voltages_ext"])) == (cells, (0,) * 4)
    assert log.table("STATUSTEXT")[["sequence", "text"]].tolist() == [(1, b"hello")]
    assert len(log.table("ATTITUDE")) == 0


def test_mavlink_1_and_2_and_signed_frames_mix():
    old = mavlink_1.MAVLink_global_position_int_message(0, 5, 0, 0, 0, 0, 0, 0, 0).pack(
        mavlink_1.MAVLink(None)
    )
    data = b"".join([*positions(2), record(START_S + 2, old), *positions(2, Writer(1, 1, Signer(bytes(32))))])
    assert latitudes(data) == [0, 1, 5, 0, 1]
    assert parse_tlog(data, "x").damaged == 0


@given(st.integers(0, 9), st.integers(8, 38), st.binary(max_size=40))
def test_a_damaged_frame_costs_only_itself(victim, kept, garbage):
    records = positions(10)
    records[victim] = records[victim][:kept] + garbage
    assert latitudes(b"".join(records)) == [i for i in range(10) if i != victim]


def test_damage_and_a_cut_are_counted():
    records = positions(10)
    records[3] = records[3][:20] + b"\x55" + records[3][21:]
    log = parse_tlog(b"".join(records)[:-1], "x")
    assert (len(log), log.damaged, log.cut_short) == (8, 1, True)


def test_a_message_of_another_dialect_is_not_damage():
    foreign = record(START_S, b"\xfd\x02\0\0\0\x01\x01\x99\x99\x09abCC")
    log = parse_tlog(foreign + b"".join(positions(3)) + foreign, "x")
    assert (len(log), log.damaged, log.cut_short) == (3, 0, False)


def test_a_record_carried_inside_a_tunnel_is_not_read():
    inner = positions(6)[5]
    tunnel = Writer(1, 191).encode("TUNNEL", payload=inner + b"!", payload_length=len(inner))
    assert latitudes(positions(1)[0] + record(START_S, tunnel)) == [0]


def test_a_checksum_that_holds_by_chance_hides_no_record():
    head = record(START_S, bytes([0xFE, 8, 0, 1, 1, mav.MAVLINK_MSG_ID_SYS_STATUS]))
    tunnel = record(START_S, Writer(1, 191).encode("TUNNEL", payload=head, payload_length=len(head)))
    hidden, last = positions(2)
    false = head[9:] + tunnel[-2:] + hidden[:6] + bytes([mav.MAVLink_sys_status_message.crc_extra])
    log = parse_tlog(
        tunnel + hidden[:6] + mav.x25crc(false).crc.to_bytes(2, "little") + hidden[8:] + last, "x"
    )
    assert (log.table("GLOBAL_POSITION_INT")["lat"].tolist(), log.damaged) == ([0, 1], 0)


def test_a_damaged_time_stamp_takes_its_neighbours():
    records = positions(5)
    records[2] = record(START_S + 9e6, records[2][8:])
    times = parse_tlog(b"".join(records), "x").table("GLOBAL_POSITION_INT")["time_s"] - START_S
    assert times.tolist() == [0, 1, 3, 3, 4]


def test_frames_across_the_edges_of_blocks_are_all_read(monkeypatch):
    monkeypatch.setattr(tlog, "_BLOCK", 37)
    assert latitudes(b"".join(positions(60))) == list(range(60))


@pytest.mark.parametrize(
    "data", [b"", b"x", b"id,lat,lon\n" * 50, random.Random(0).randbytes(100_000)], ids=len
)
def test_what_is_no_log_is_refused(data):
    with pytest.raises(InputError, match=r"odd\.tlog: .* Give a telemetry log"):
        parse_tlog(data, "odd.tlog")


def test_only_autopilots_are_vehicles_and_their_logs_merge_in_time_order():
    def beat(time_s, system, component, armed=False, **fields):
        return record(time_s, Writer(system, component).encode("HEARTBEAT", base_mode=128 * armed, **fields))

    others = beat(1, 255, 190, type=mav.MAV_TYPE_GCS) + beat(1, 1, 154) + beat(1, 2, 191, autopilot=8)
    later = parse_tlog(beat(5, 1, 1, autopilot=3) + others, "later")
    earlier = parse_tlog(beat(1, 1, 1, autopilot=3) + beat(2, 1, 1, True, autopilot=3), "earlier")
    found = autopilots([later, earlier])
    assert list(found) == [1]
    assert found[1].sorties() == [(2.0, 5.0)]


def test_a_real_log_reads_as_pymavlink_reads_it():
    path = data_file("telemetry/arducopter_recharge.tlog")
    data, parser, at, theirs = path.read_bytes(), mav.MAVLink(None), 0, []
    while at < len(data):
        end = at + 8 + 12 + data[at + 9]
        theirs.append(parser.decode(bytearray(data[at + 8 : end])))
        at = end
    log = read_log(path)
    for name, count in Counter(message.get_type() for message in theirs).items():
        assert len(log.table(name)) == count
    places = [(m.lat, m.lon, m.alt, m.vz) for m in theirs if m.get_type() == "GLOBAL_POSITION_INT"]
    assert log.table("GLOBAL_POSITION_INT")[["lat", "lon", "alt", "vz"]].tolist() == places
