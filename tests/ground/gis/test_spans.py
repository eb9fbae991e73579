import math
from itertools import pairwise

import pytest

from polehop.gis.places import read_network
from polehop.gis.records import Report, Source
from polehop.gis.spans import find_spans
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Tower
from tests.support import data_file, scattered


def line(prefix, places, height=None):
    return [Tower(f"{prefix}{i}", x, y, height_m=height) for i, (x, y) in enumerate(places)]


def along(towers):
    return {frozenset((a.id, b.id)) for a, b in pairwise(towers)}


def spans_of(towers, drawn=(), lines=None, report=None):
    return set(map(frozenset, find_spans(towers, drawn, lines or {}, 40, report or Report()).every))


def shuffled(towers):
    order = scattered(len(towers), 1000)
    return [tower for _, tower in sorted(zip(order, towers, strict=True), key=lambda pair: pair[0])]


def test_a_winding_line_is_found_whatever_the_order_of_its_rows():
    towers = line("t", [(300 * i, 300 * math.sin(i / 4)) for i in range(20)])
    report = Report()
    assert spans_of(shuffled(towers), report=report) >= along(towers)
    assert "are guesses" in report.warnings[0]


def test_a_long_span_is_found_though_a_line_of_poles_passes_under_it():
    tall = line("t", [(x, 0) for x in (-950, -650, -350, 350, 650, 950)], 45)
    poles = line("p", [(20, y) for y in range(-385, 400, 70)], 12)
    assert spans_of(shuffled(tall + poles)) >= along(tall) | along(poles)


@pytest.mark.parametrize("named", [True, False])
def test_a_river_crossing_is_found_though_each_bank_has_many_nearer_poles(named):
    poles = line("p", [(50 * i, 0) for i in range(-14, 1)] + [(50 * i, 700) for i in range(15)], 12)
    lines = {pole.id: ("A",) for pole in poles} if named else None
    assert spans_of(shuffled(poles), lines=lines) >= along(poles)


def test_two_lines_side_by_side_both_get_their_spans():
    one, other = (
        line(name, [(350 * i + shift, y) for i in range(8)])
        for name, shift, y in [("a", 0, 0), ("b", 30, 50)]
    )
    assert spans_of(shuffled(one + other)) >= along(one) | along(other)


def test_what_is_drawn_is_believed_and_nothing_is_added_to_it():
    towers = line("t", [(0, 0), (100, 0), (5000, 0)])
    report = Report()
    assert spans_of(towers, [("t0", "t2"), ("t2", "t1")], report=report) == {
        frozenset(("t0", "t2")),
        frozenset(("t1", "t2")),
    }
    assert not report.warnings


def test_a_line_column_joins_towers_too_far_apart_to_guess_at():
    towers = line("t", [(0, 0), (300, 0), (2500, 0), (2800, 0)])
    assert spans_of(towers) != along(towers)
    assert spans_of(towers, lines={tower.id: ("A",) for tower in towers}) == along(towers)


@pytest.mark.parametrize("name", ["liechtenstein", "bayreuth", "andorra"])
def test_guesses_from_bare_points_find_nearly_all_the_real_spans(name):
    network = read_network(Source(data_file(f"towers/{name}_power.osm")), Report())
    frame = Frame(network.towers[0].lat, network.towers[0].lon)
    towers = shuffled([Tower(place.id, *frame.to_plane(place.lat, place.lon)) for place in network.towers])
    ids = {tower.id for tower in towers}
    real = {frozenset(span) for span in network.spans if ids.issuperset(span)}
    found = spans_of(towers)
    assert len(real & found) >= 0.95 * len(real)
    assert len(found) < 2 * len(real)


def test_a_named_line_that_winds_gets_no_shortcuts_and_a_named_double_line_gets_both_its_sides():
    winding = line("t", [(290 * i, 330 * math.sin(i / 3.4)) for i in range(19)])
    assert spans_of(shuffled(winding), lines={tower.id: ("A",) for tower in winding}) == along(winding)
    one, other = (
        line(name, [(350 * i + shift, y) for i in range(8)])
        for name, shift, y in [("a", 0, 0), ("b", 175, 40)]
    )
    assert spans_of(one + other, lines={tower.id: ("A",) for tower in one + other}) >= along(one) | along(
        other
    )


def test_a_named_line_that_doubles_back_keeps_the_spans_of_its_row_order():
    places = [(400, 0), (739, -213), (866, 59), (686, 146), (506, 233), (236, 364), (-34, 494), (-304, 625)]
    towers = line("t", places)
    assert spans_of(towers, lines={tower.id: ("A",) for tower in towers}) >= along(towers)
