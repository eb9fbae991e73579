import math
from array import array
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import build_tables, model_of
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model.leg import Point, leg, leg_path
from polehop_runtime.model.pads import landing_spot
from polehop_runtime.model.site_tables import point_of
from polehop_runtime.model.terrain import Relief, highest_under
from polehop_runtime.model.uav import CALM, Air
from tests.support import geographic_site, planar_site

SITE = geographic_site([(0, 0), (12_000, 0)], [(0, 300)], [UavType(count=3)])
TABLES, MODEL = build_tables(SITE), model_of(SITE, 0)
WEST, EAST, PAD = (point_of(TABLES, MODEL, node) for node in range(3))


@pytest.mark.parametrize(
    ("wind", "speed", "watts"),
    [((0, 0), 12, 420), ((-4, 0), 12, 560), ((-6, 0), 10, 560), ((12, 0), 12, 400), ((0, 12), 112**0.5, 560)],
)
def test_a_long_leg_holds_its_ground_speed_while_the_airspeed_allows(wind, speed, watts):
    flown = leg(TABLES.ground, MODEL, Air(*wind, 0, 1), WEST, EAST)
    assert flown.time == pytest.approx(12_000 / speed, rel=0.01)
    assert flown.energy == pytest.approx(watts * flown.time / 3600, rel=0.005)


@pytest.mark.parametrize("wind", [(-16, 0), (0, 17)])
def test_a_leg_with_no_headway_never_ends(wind):
    assert leg(TABLES.ground, MODEL, Air(*wind, 0, 1), WEST, EAST).energy == math.inf


def test_a_sortie_climbs_over_its_spot_flies_level_and_descends_onto_it():
    out, back = leg(TABLES.ground, MODEL, CALM, PAD, WEST), leg(TABLES.ground, MODEL, CALM, WEST, PAD)
    over_pad = Point(PAD.x, PAD.y, 55, False)
    assert leg_path(TABLES.ground, MODEL, PAD, WEST) == [over_pad, WEST]
    assert leg_path(TABLES.ground, MODEL, WEST, PAD) == [over_pad, PAD]
    assert out.time > out.length / 12 + 55 / 3 and back.time > back.length / 12 + 55 / 2


def test_over_a_ridge_each_uav_climbs_to_a_level_of_its_own_and_pays_for_it():
    ridge = TABLES.ground._replace(relief=Relief(0, 0, -2000, 4000, 3, 1, array("h", [40, 300, 40])))
    altitudes = []
    for uav in range(3):
        model = model_of(SITE, uav)
        ends = point_of(TABLES, model, 0), point_of(TABLES, model, 1)
        over, flat = leg(ridge, model, CALM, *ends), leg(TABLES.ground, model, CALM, *ends)
        assert over.energy > flat.energy + 400 * (250 / 3 + 250 / 2) / 3600
        altitudes.append(leg_path(ridge, model, *ends)[0].z)
    assert sorted(altitudes) == [315, 320, 325]


def test_on_a_planar_site_only_the_wind_along_a_leg_counts_and_energy_follows_time():
    site = planar_site([(10, 0)])
    tables, model = build_tables(site), model_of(site, 0)
    flown = leg(
        tables.ground, model, Air(0.5, 0.3, 0, 1.1), point_of(tables, model, 1), point_of(tables, model, 0)
    )
    assert (flown.length, flown.time, flown.energy) == pytest.approx((10, 4, 8.8))


@given(st.lists(st.integers(0, 999), min_size=30, max_size=30), st.tuples(*[st.floats(-15, 75)] * 4))
def test_no_cell_under_a_line_is_higher_than_reported(tops, line):
    relief = Relief(0, 0, 0, 10, 6, 5, array("h", tops))
    ax, ay, bx, by = line
    highest = highest_under(relief, *line)
    for step in range(1, 200):
        x, y = ax + (bx - ax) * step / 200.003, ay + (by - ay) * step / 200.003
        assert tops[6 * min(max(int(y // 10), 0), 4) + min(max(int(x // 10), 0), 5)] <= highest


def test_cells_beside_a_diagonal_do_not_raise_it():
    assert (
        highest_under(Relief(0, 0, 0, 10, 3, 3, array("h", [1, 1, 9, 1, 2, 1, 9, 1, 1])), 1, 2, 28, 27) == 2
    )


@pytest.mark.parametrize("fleet", [2, 4, 8, 16, 17, 40, 100])
def test_landing_spots_are_within_25_m_of_the_pad_and_over_3_m_apart(fleet):
    spots = [landing_spot(uav, fleet) for uav in range(fleet)]
    assert max(math.hypot(*spot) for spot in spots) < 25
    assert min(math.dist(a, b) for a, b in combinations(spots, 2)) > 3
