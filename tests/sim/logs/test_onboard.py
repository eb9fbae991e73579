"""An autopilot's own log tells the same story as its telemetry."""

import random
from contextlib import suppress

import pytest
from pymavlink.DFReader import DFReader_binary

from polehop.report.tables import shots_csv
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit import audit, inspected_towers
from polehop_sim.logs.files import log_files, read_log
from tests.sim.audit.flights import RTL, Flight, mission_of, verdict_of, wired
from tests.sim.logs.written import dataflash, ulog
from tests.support import data_file, geographic_site

SITE = wired(geographic_site([(200, 0), (200, 200)], fleet=[UavType(count=1)]), [("t1", "t2")], corners=True)
MISSION = mission_of(SITE)


def flown(fault=None):
    flight = Flight(SITE).take("t1")
    if fault == "ceiling":
        flight.move(z=130).move(z=60)
    elif fault == "wire":
        flight.move(x=200, y=100).move(z=45).move(z=60)
    elif fault == "reserve":
        flight.percent = 15
    elif fault == "failsafe":
        flight.status, flight.mode = mav.MAV_STATE_CRITICAL, RTL
    return flight.take("t2", off=(30 * (fault == "towers-missed"), 0)).fly("c1")


@pytest.fixture(params=[dataflash, ulog])
def write(request):
    return request.param


@pytest.fixture
def read(tmp_path):
    def read_back(data):
        (tmp_path / "log").write_bytes(data)
        return read_log(tmp_path / "log")

    return read_back


@pytest.mark.parametrize("fault", [None, "ceiling", "wire", "reserve", "failsafe", "towers-missed"])
def test_the_verdict_and_the_shots_are_those_of_the_telemetry(write, read, fault):
    flight = flown(fault)
    own, told = audit(MISSION, [read(write(flight))]), verdict_of(flight)
    assert own.kinds == told.kinds == ({fault} if fault else set())
    assert (own.start_s, own.time_s, own.warnings) == (told.start_s, told.time_s, ())
    assert shots_csv(SITE, own) == shots_csv(SITE, told)


def test_the_towers_done_are_read_from_it(write, read):
    assert inspected_towers(SITE, [read(write(flown("towers-missed")))]).keys() == {"t1"}


def test_a_log_that_is_cut_in_flight_fails_and_says_so(write, read):
    data = write(flown())
    verdict = audit(MISSION, [read(data[: len(data) * 3 // 4 + 1])])
    assert "still-armed" in verdict.kinds
    assert "damaged-log" in {finding.kind for finding in verdict.warnings}


def test_one_flight_told_by_two_clocks_is_refused(write, read):
    with pytest.raises(InputError, match="Give one of them"):
        audit(MISSION, [read(write(flown())), flown().log()])


def test_damage_gives_a_verdict_or_a_message_and_never_a_crash(write, read):
    whole, verdicts = write(flown()), []
    for seed in range(25):
        chance, data = random.Random(seed), bytearray(whole)
        for _ in range(chance.choice([1, 20, 300])):
            data[chance.randrange(8, len(data) if seed % 4 else 1000)] = chance.randrange(256)
        with suppress(InputError):
            verdicts.append(audit(MISSION, [read(data)]).to_json())
    assert len(verdicts) > 10


def test_pymavlink_reads_the_same_positions_from_a_bin_log(read, tmp_path):
    ours = read(dataflash(flown())).table("GLOBAL_POSITION_INT")
    reader = DFReader_binary(str(tmp_path / "log"))
    theirs = [
        (round(1e7 * m.Lat), round(1000 * m.Alt)) for m in iter(lambda: reader.recv_match(type="POS"), None)
    ]
    reader.close()
    assert len(theirs) > 100 and ours[["lat", "alt"]].tolist() == theirs


def test_a_real_px4_log_from_indoors_is_refused_with_the_reason():
    with pytest.raises(InputError, match="no global position"):
        read_log(data_file("telemetry/px4_sample.ulg"))


def test_a_card_from_an_autopilot_is_searched_for_its_logs(tmp_path):
    others = "APM/eeprom.bin", "APM/crash_dump.bin", "APM/LOGS/._00000001.BIN", ".Trashes/1.BIN", "._a.tlog"
    for name in ("APM/LOGS/00000001.BIN", "log/2026-01-01/10_00_00.ulg", *others):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in log_files([tmp_path, tmp_path / "APM"])] == ["00000001.BIN", "10_00_00.ulg"]


def test_a_px4_log_whose_clock_began_at_the_unix_time_is_read(read):
    own, told = audit(MISSION, [read(ulog(flown(), zero_us=1_710_773_350_346_000))]), verdict_of(flown())
    assert own.passed and (own.start_s, own.time_s) == pytest.approx((told.start_s, told.time_s), abs=0.01)
