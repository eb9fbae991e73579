from array import array
from dataclasses import replace

import pytest

from polehop_runtime.formats.site import GroundGrid, Terrain
from polehop_sim.replay import replay
from polehop_sim.scenario import Scenario
from polehop_sim.world import Mast, World, world_of
from tests.sim.small import small_mission
from tests.support import geographic_site


def on_hills(**fields):
    site = geographic_site([(20, 0), (400, 0)])
    towers = tuple(replace(tower, ground_m=510.0) for tower in site.towers)
    pads = (replace(site.pads[0], ground_m=500.0),)
    return world_of(replace(site, towers=towers, pads=pads, elevation="terrain", **fields))


def test_the_ground_is_level_at_a_pad_and_follows_the_grid_elsewhere():
    grid = GroundGrid(-100, -100, 200, 3, 2, array("h", [480, 520, 600, 480, 540, 600]), array("h", [0] * 6))
    world = on_hills(ground=grid, spans=(("t1", "t2"),))
    assert [world.ground_m(x, 0) for x in (0, 29, 100, 200, 5000)] == pytest.approx([500, 500, 530, 565, 600])
    assert world.struck((200, -5, 549), (200, 5, 549)) == "the wires between t1 and t2"


def test_the_ground_of_a_version_1_site_is_the_top_of_each_cell():
    world = on_hills(terrain=Terrain(-100, -100, 200, 3, 1, array("h", [550, 700, 560])))
    assert [world.ground_m(x, 0) for x in (0, 19, 200, 400, 5000)] == [500, 500, 700, 510, 560]


@pytest.mark.parametrize("shift", range(0, 64, 9))
def test_no_step_is_long_enough_to_jump_a_wire_or_a_tower(shift):
    a, b = Mast("a", shift, shift, 0, 40), Mast("b", shift + 700, shift, 300, 340)
    world = World(lambda x, y: 0, [a, b], [(a, b)])

    def crossing(x, z):
        return {world.struck((shift + x, shift - y, z), (shift + x, shift + 30 - y, z)) for y in (1, 15, 29)}

    assert crossing(350, 190) == crossing(350, 180) == {"the wires between a and b"}
    assert crossing(350, 193) == crossing(350, 170) == crossing(-4, 20) == {None}
    assert crossing(-2, 20) == {"tower a"}
    assert world.highest_m((shift + 350, -200), (shift + 350, 200)) > 190


@pytest.mark.parametrize("hidden", ["wires", "ground"])
def test_flying_into_what_the_site_does_not_know_of_fails_the_verdict(hidden):
    a, b = Mast("a", 30, -500, -100, 80), Mast("b", 30, 500, -100, 80)
    worlds = {"wires": World(lambda x, y: 0, [], [(a, b)]), "ground": World(lambda x, y: 5 * max(x - 30, 0))}
    mission = small_mission(towers=1, uavs=1)
    assert replay(mission, Scenario()).passed
    result = replay(mission, Scenario(), world=worlds[hidden])
    assert f"UAV 1 crashed into the {hidden}" in " ".join(result.broken)
