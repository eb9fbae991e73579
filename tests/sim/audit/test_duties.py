from dataclasses import replace

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order
from tests.sim.audit.flights import Flight, only, verdict_of
from tests.support import geographic_site

SITE = geographic_site([(300, 0)], pads=[(0, 0), (400, 0)], fleet=[UavType(count=1)])
CREWED = replace(SITE, pads=tuple(replace(pad, service="crew") for pad in SITE.pads))


def told(flight, order, minutes=0, result=mav.MAV_RESULT_ACCEPTED, uav=1):
    frame = orders.encode(Writer(249, 190), order, uav, minutes=minutes)
    flight.records.append((flight.now_s, frame))
    return flight.send("COMMAND_ACK", 191, command=Reader().feed(frame)[0].command, result=result)


def warned(flight):
    verdict = verdict_of(flight)
    assert verdict.passed
    return [finding.kind for finding in verdict.warnings]


def test_a_uav_that_is_armed_after_its_working_day_fails():
    assert verdict_of(told(Flight(SITE), Order.START, 3).fly("t1", "c1")).passed
    finding = only(verdict_of(told(Flight(SITE), Order.START, 1).fly("t1", "c1")), "late")
    assert "within 1 min, and was still armed 51 s after" in finding.message


@pytest.mark.parametrize("how", [{"result": mav.MAV_RESULT_DENIED}, {"uav": 2}])
def test_a_start_that_was_refused_or_was_for_another_sets_no_deadline(how):
    assert verdict_of(told(Flight(SITE), Order.START, 1, **how).fly("t1", "c1")).passed


def test_only_a_new_start_allows_a_flight_after_the_day():
    def day():
        return told(Flight(SITE), Order.START, 3).fly("t1", "c1").wait(100)

    assert verdict_of(told(day(), Order.START).fly("c2")).passed
    assert only(verdict_of(day().fly("c2")), "late")


@pytest.mark.parametrize(("minutes", "passed"), [(0, False), (5, True)])
def test_in_the_air_only_a_timed_start_moves_the_deadline(minutes, passed):
    flight = told(Flight(SITE), Order.START, 1).go("t1")
    assert verdict_of(told(flight, Order.START, minutes).fly("t1", "c1")).passed == passed


@pytest.mark.parametrize(
    ("end", "pad", "kinds"), [("start", "c1", []), ("start", "c2", ["end-pad"]), ("any", "c2", [])]
)
def test_a_uav_that_should_end_where_it_began_is_named_if_it_does_not(end, pad, kinds):
    site = geographic_site([(300, 0)], pads=[(0, 0), (400, 0)], fleet=[UavType(count=1, end=end)])
    assert warned(Flight(site).fly("t1", pad)) == kinds


def test_arming_beside_a_crew_needs_a_release_in_that_same_stop():
    assert warned(told(Flight(CREWED).fly("t1", "c2"), Order.RELEASE).wait(5).fly("c1")) == []
    assert warned(told(Flight(CREWED), Order.RELEASE).fly("t1", "c2").wait(5).fly("c1")) == ["unreleased"]
    assert warned(Flight(SITE).fly("t1", "c2").wait(5).fly("c1")) == []
