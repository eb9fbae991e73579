import json
import math
import os
from dataclasses import replace

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from polehop_runtime.errors import InputError
from polehop_runtime.files import write_whole
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import Mission, load_mission, pack_mission, unpack_mission
from polehop_runtime.formats.rule_format import load_rule, pack_rule, unpack_rule
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_runtime.formats.site_format import load_site, save_site, site_document
from tests.strategies import plans, rules, sites
from tests.support import ROOT, data_file, geographic_site

SAMPLES = ROOT / "tests" / "formats"
RULE = parse_rule("TN - 0.5 * DFH")
MISSION = Mission(geographic_site([(100, 0), (200, 50)]), RULE, ((2, 0, 1, 2), (2,)))
FILES = [(pack_rule(RULE), unpack_rule), (pack_mission(MISSION), unpack_mission)]


@given(st.data(), sites().filter(lambda site: site.towers), rules)
def test_a_mission_comes_back_whole(data, site, rule):
    mission = Mission(site, rule, data.draw(plans(site)))
    assert unpack_mission(pack_mission(mission), "mission") == mission


@pytest.mark.parametrize(("data", "unpack"), FILES, ids=["rule", "mission"])
def test_every_truncation_and_every_flipped_bit_is_refused_by_name(data, unpack):
    damaged = [data[:length] for length in range(len(data))] + [data + b"\0"]
    damaged += [
        data[:i] + bytes([data[i] ^ 1 << bit]) + data[i + 1 :] for i in range(len(data)) for bit in range(8)
    ]
    for content in damaged:
        with pytest.raises(InputError, match=r"^the-file"):
            unpack(content, "the-file")


@pytest.mark.parametrize(("data", "unpack"), FILES, ids=["rule", "mission"])
def test_a_newer_file_asks_for_an_upgrade_whatever_it_holds(data, unpack):
    with pytest.raises(InputError, match=r"version 9 is newer.*Upgrade"):
        unpack(msgpack.packb([msgpack.unpackb(data)[0], 9, {"new": "layout"}]), "file")


def test_an_oversized_rule_and_a_rule_in_place_of_a_mission_are_refused(tmp_path):
    (tmp_path / "big").write_bytes(pack_rule(RULE) + bytes(300))
    (tmp_path / "rule").write_bytes(pack_rule(RULE))
    with pytest.raises(InputError, match="at most 256 bytes"):
        load_rule(tmp_path / "big")
    with pytest.raises(InputError, match="not a polehop-mission file"):
        load_mission(tmp_path / "rule")


@pytest.mark.parametrize("plan", [((2, 0),), ((2, 0), (2, 0)), ((0,), (2,)), ((2, 7), (2,)), ((2, -1), (2,))])
def test_a_plan_that_does_not_fit_its_site_is_refused(plan):
    with pytest.raises(InputError, match="does not fit"):
        unpack_mission(pack_mission(replace(MISSION, plan=plan)), "mission")


def test_version_1_samples_open_whole():
    mission, site = load_mission(SAMPLES / "mission-v1.msgpack"), load_site(SAMPLES / "site-v1.json")
    assert mission.site == site and mission.rule == load_rule(SAMPLES / "rule-v1.msgpack")
    assert site_document(site) == json.loads((SAMPLES / "site-v1.json").read_text(encoding="utf-8"))
    assert site.terrain and site.airspace.no_fly and site.set_aside and len(site.fleet) == 2
    assert format_rule(mission.rule) == (SAMPLES / "rule-v1.txt").read_text().strip()
    assert mission.plan == ((3, 0, 1, 4), (4, 2, 3))


def test_a_suite_site_loads_as_it_is_and_saves_the_same(tmp_path):
    site = load_site(data_file("suite/S4.json"))
    save_site(site, tmp_path / "site.json")
    assert json.loads((tmp_path / "site.json").read_text()) == json.loads(
        data_file("suite/S4.json").read_text()
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_site_reads_the_same_however_an_editor_saved_it(tmp_path, encoding):
    site = replace(MISSION.site, name="Zürich")
    (tmp_path / "site.json").write_text(json.dumps(site_document(site), ensure_ascii=False), encoding)
    assert load_site(tmp_path / "site.json") == site


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda site: site.update(version=3), "newer"),
        (lambda site: site.update(format="other"), "not a polehop-site"),
        (lambda site: site.update(towers=[]), "'towers' is missing or empty"),
        (lambda site: site.update(elevation="terrain"), "disagree"),
        (lambda site: site["towers"][1].update(lat="14,09698"), "towers #2: 'lat' is '14,09698'"),
        (lambda site: site["towers"][1].update(lat=math.nan), "towers #2: 'lat' is nan"),
        (lambda site: site["towers"][1].update(lat=-47.1, lon=-170.5), "towers #2: it is over 260 km"),
        (lambda site: site["towers"][1].update(id="c1"), "towers #2: the id 'c1' is used again"),
        (lambda site: site["pads"][0].update(bays=0), "pads #1: 'bays' is 0"),
        (lambda site: site["fleet"][0].update(start="t1"), "fleet #1: 'start' is 't1'"),
        (lambda site: site["fleet"][0].update(reserv=0.3), "Did you mean 'reserve'"),
        (lambda site: site["fleet"][0].update(reserve=20), "from 0 to 0.9"),
        (lambda site: site["fleet"][0].update(count=True), "whole number"),
        (lambda site: site["fleet"][0].update(max_wind=16), "no headway"),
        (lambda site: site["fleet"][0].pop("battery_wh"), "'battery_wh' is missing"),
    ],
)
def test_a_bad_site_is_refused_with_the_file_and_the_place(tmp_path, change, message):
    document = site_document(MISSION.site)
    change(document)
    (tmp_path / "site.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=rf"site\.json.*{message}"):
        load_site(tmp_path / "site.json")


@pytest.mark.parametrize(
    "content", [b"", b'{"format": "pole', b"[" * 100_000, b"\xff\x00\xfe\x80\x81", b"[]"]
)
def test_what_is_not_json_of_a_site_is_refused(tmp_path, content):
    (tmp_path / "site.json").write_bytes(content)
    with pytest.raises(InputError, match=r"site\.json"):
        load_site(tmp_path / "site.json")


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "file", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


@given(
    st.floats(-89.9, 89.9),
    st.floats(-180, 180),
    st.floats(0, 360),
    st.floats(0, 360),
    st.floats(100, 100_000),
)
def test_the_plane_keeps_geodesic_lengths_anywhere_on_earth(lat, lon, bearing, heading, length):
    geod, frame = Geod(ellps="WGS84"), Frame(lat, lon)
    lon_a, lat_a, _ = geod.fwd(lon, lat, bearing, 150_000)
    lon_b, lat_b, _ = geod.fwd(lon_a, lat_a, heading, length)
    a, b = frame.to_plane(lat_a, lon_a), frame.to_plane(lat_b, lon_b)
    assert math.dist(a, b) == pytest.approx(length, rel=0.001)
    assert geod.inv(lon_b, lat_b, *reversed(frame.to_geo(*b)))[2] < 0.02
