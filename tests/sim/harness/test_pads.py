"""The physical side of each kind of pad, with the aircraft moved by hand and no runtime on board."""

from dataclasses import replace

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.operator.orders import Order
from polehop_sim.harness.dock import LID_S
from polehop_sim.lockstep import Lockstep
from polehop_sim.scenario import Pads, Scenario, ScenarioEvent
from polehop_sim.vehicle.arducopter import GUIDED
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.support import geographic_site


class Yard(Lockstep):
    def __init__(self, service, pads=None, **ratings):
        site = geographic_site([(300, 0)], fleet=[UavType(count=2, charge_time=1000, **ratings)], bays=1)
        site = replace(site, pads=(replace(site.pads[0], service=service),))
        super().__init__(Mission(site, NEAREST_FIRST), Scenario(pads=pads or Pads()), start=False)
        for companion in self.companions:
            companion.exchange = lambda now_s, data: b""
        self.run_for(45)
        self.battery = self.vehicles[0].battery

    def drop(self, x, uav=0, charge=0.5):
        """It lands from 8 m up, looking for a beacon."""
        vehicle = self.vehicles[uav]
        vehicle.params["PLND_ENABLED"], vehicle.mode, body = 1, GUIDED, vehicle.body
        vehicle.arm()
        body.x, body.y, body.z, body.on_ground = x, 0, 8, False
        vehicle.flight.hold()
        vehicle.take_over("land")
        assert self.run_until(lambda: not vehicle.armed, 60)
        vehicle.battery.set_charge(charge)
        vehicle.mode = GUIDED

    def mishaps(self, uav=0):
        return " ".join(what for _, what in self.stations[uav].truth().mishaps)

    def open_dock(self):
        self.docks[0].open()
        self.run_for(LID_S)
        return self.docks[0]


def test_a_charger_tapers_and_lifts_the_voltage_but_never_above_full():
    yard = Yard("plug", Pads(lift=0.05), charge_curve="cc-cv", chemistry="lipo")
    yard.drop(10, charge=0.0)
    yard.run_for(310)
    assert (yard.battery.charge, yard.battery.voltage) == pytest.approx((0.4, 6 * 3.8 + 1.26), abs=0.01)
    yard.run_for(400)
    assert (yard.battery.charge, yard.battery.voltage) == pytest.approx((0.9, 25.2), abs=0.01)
    yard.run_for(280)
    assert 0.99 < yard.battery.charge < 1


def test_a_false_charge_shows_a_full_pack_until_the_motors_draw_on_it():
    yard = Yard("plug")
    yard.drop(10)
    yard.cause(ScenarioEvent("false-charge", 1))
    yard.run_for(500)
    assert (yard.battery.charge, yard.battery.voltage) == pytest.approx((0.5, 25.2), abs=0.01)
    yard.drop(10)
    assert yard.battery.voltage < 23
    yard.run_for(100)
    assert yard.battery.charge == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize(("x", "miss", "charges"), [(1, 0, True), (1, 1, False), (8, 0, False)])
def test_a_dock_charges_only_an_aircraft_on_its_contacts(x, miss, charges):
    yard = Yard("dock", Pads(miss=miss))
    dock = yard.open_dock()
    yard.drop(x)
    assert dock.serve(yard.now_s) == charges
    yard.run_for(50)
    assert (yard.battery.charge > 0.5, yard.mishaps()) == (charges, "")
    dock.close()
    yard.run_for(LID_S)
    assert ("caught" in yard.mishaps()) == bool(miss)


def test_a_dock_that_is_closed_or_taken_is_no_place_to_land_or_to_arm():
    yard = Yard("dock")
    yard.drop(0)
    assert "closed or taken" in yard.mishaps()
    yard = Yard("dock")
    dock = yard.open_dock()
    yard.drop(0)
    yard.drop(0, uav=1)
    assert (yard.mishaps(0), "closed or taken" in yard.mishaps(1)) == ("", True)
    dock.close()
    yard.vehicles[0].arm()
    yard.run_for(2)
    assert "armed in a dock" in yard.mishaps()


@pytest.mark.parametrize("hot", [False, True])
def test_a_swap_takes_its_time_and_cuts_the_power_unless_it_is_hot(hot):
    yard = Yard("swap", Pads(hot_swap=hot))
    dock = yard.open_dock()
    yard.drop(0)
    assert dock.serve(yard.now_s)
    yard.run_for(30)
    assert yard.stations[0].running == yard.vehicles[0].powered == hot
    yard.run_for(59)
    assert dock.serving
    yard.run_for(1)
    assert (dock.serving, yard.battery.charge, yard.stations[0].running) == (False, 1, True)


def test_a_crew_swaps_one_pack_at_a_time_and_arming_before_its_release_is_a_violation():
    yard = Yard("crew")
    yard.drop(10)
    yard.drop(-10, uav=1)
    assert yard.run_until(lambda: yard.operator.pending == {1: Order.RELEASE}, 90)
    assert [vehicle.battery.charge for vehicle in yard.vehicles] == [1, 0.5]
    for vehicle in yard.vehicles:
        vehicle.arm()
    yard.run_for(2)
    assert (yard.mishaps(0), "before the crew" in yard.mishaps(1)) == ("", True)


def test_after_a_power_cycle_the_pack_is_the_same_and_a_counted_gauge_calls_it_full():
    yard = Yard("dock")
    yard.drop(10)
    yard.cause(ScenarioEvent("power-cycle", 1))
    yard.run_for(7)
    logged = len(yard.stations[0].log)
    yard.run_for(15)
    assert len(yard.stations[0].log) == logged
    yard.run_for(10)
    assert (yard.battery.charge, yard.vehicles[0].percent(), yard.stations[0].running) == (0.5, 100, True)
