"""What is fuzzed: each of our own parsers as a function of bytes, with inputs to start from.

A target may refuse its input with `InputError`. Any other exception is a fault.
"""

import json
import math
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import msgpack

from polehop.gis.fleet_file import read_fleet
from polehop.gis.places import read_network, read_pads
from polehop.gis.records import Place, Report, Source, ZoneFiles
from polehop.gis.zones import read_zones
from polehop_runtime.core import Runtime
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.decision.sharing import Piece
from polehop_runtime.docks import messages
from polehop_runtime.docks.keeper import DockSettings, Keeper, Result
from polehop_runtime.docks.ledger import Ledger, unpack_ledger
from polehop_runtime.errors import InputError
from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import load_mission, unpack_mission
from polehop_runtime.formats.rule_format import unpack_rule
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_runtime.mavlink.codec import Reader, Writer, kind
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION
from polehop_runtime.mavlink.telemetry import READERS
from polehop_runtime.operator import orders
from polehop_runtime.peers.bulletin import Bulletin, edition_of, pack_bulletin, pack_pieces, unpack_bulletin
from polehop_runtime.peers.channel import tunnel
from polehop_runtime.peers.gossip import TUNNEL_TYPE
from polehop_runtime.peers.noticeboard import Noticeboard
from polehop_sim.audit import audit
from polehop_sim.logs.files import read_log
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import HAND_WRITTEN
from tests.ground.gis import test_formats, zone_files
from tests.runtime.rig import LINE, Rig, mission
from tests.sim.audit import flights
from tests.sim.logs import written
from tests.support import FRAME, ROOT, geographic_site

SAMPLES = ROOT / "tests" / "formats"
INPUTS_FOR_EACH_FLIGHT = 60
TELEMETRY = sorted(READERS)


class Target(NamedTuple):
    feed: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


def run(name, data):
    with suppress(InputError):
        TARGETS[name].feed(data)


@cache
def _folder():
    return tempfile.TemporaryDirectory()


def _file(data):
    path = Path(_folder().name) / "input"
    path.write_bytes(data)
    return path


def _samples(*patterns):
    return [path.read_bytes() for pattern in patterns for path in sorted(SAMPLES.rglob(pattern))]


def _bodies(pattern):
    return [msgpack.unpackb(sealed)[2] for sealed in _samples(pattern)]


def _sealed(name, body):
    """A fuzzer cannot guess a checksum, so it is given the body."""
    try:
        return Envelope(name, 1, 0, "").seal(msgpack.unpackb(body))
    except (ValueError, TypeError, msgpack.UnpackException):
        return body


class Flight:
    """Two UAVs at work. Setting out takes too long to do for each input, so one flight takes several."""

    rig, inputs = None, 0

    @classmethod
    def current(cls):
        if cls.rig is None or cls.inputs >= INPUTS_FOR_EACH_FLIGHT:
            cls.rig, cls.inputs = Rig(mission(LINE, [(0, 0), (600, 500)], count=2)).until("FLYING"), 0
        return cls.rig

    @classmethod
    def hear(cls, frame):
        rig, cls.rig = cls.current(), None  # a flight that raises is not used again
        rig.inject(frame)
        rig.run_for(1)
        cls.rig, cls.inputs = rig, cls.inputs + 1


def _frame(name, payload, system, component):
    return Writer(system, component).frame(kind(name), payload[: kind(name).layout.size])


def frames(data):
    """The same messages come out, wherever the stream is cut."""
    whole, reader, cut = Reader().feed(data), Reader(), len(data) and data[-1] % len(data)
    assert [m.raw for m in reader.feed(data[:cut]) + reader.feed(data[cut:])] == [m.raw for m in whole]
    assert all(message.raw in data for message in whole)


def telemetry(data):
    if data:
        Flight.hear(_frame(TELEMETRY[data[0] % len(TELEMETRY)], data[1:], 1, AUTOPILOT))


def _telemetry_seeds():
    heard = {m.NAME: m for m in Reader(TELEMETRY).feed(_samples("uav1.tlog")[0])}
    return [
        bytes([index]) + (heard[name].raw[10:-2] if name in heard else bytes(8))
        for index, name in enumerate(TELEMETRY)
    ]


def gossip(data):
    """From a peer of the same mission, and newer than all before it."""
    rig = Flight.current()
    start = b"p\x01" + rig.mission.checksum + (100 + Flight.inputs).to_bytes(4, "little")
    Flight.hear(tunnel(Writer(2, COMPANION), TUNNEL_TYPE, (start + data)[:128]))


def _gossip_seeds():
    return [m.payload[14:] for m in Flight.current().sent[1] if m.NAME == "TUNNEL"][-5:]


def shares(data):
    """New shares from a peer, with the checksum that it would give them, can be decided on."""
    navigator = Navigator(replace(_stored_mission(), rule=HAND_WRITTEN), 0)
    told = unpack_bulletin((b"s\x01" + data).ljust(128, b"\0"))
    whole = told._replace(edition=edition_of(1, told.content[: told.edition.size]), part=0)
    board, start = Noticeboard(navigator.sharing), _stored_mission().site.start_node(0)
    board.hear(1, told)
    board.hear(1, whole)
    navigator.decide(navigator.point(start), navigator.model.full, 0.0, start)
    pack_bulletin(board.tell(0, 0.0))


def _share_seeds():
    deals = [pack_pieces(pieces) for pieces in ([Piece(0, 1, 0)], [Piece(1, 0, 0), Piece(0, 1, 2)])]
    told = (Bulletin(b"", 0, 0, (0, 0), 0, 0.5, 1.1, edition_of(1, deal), 0, deal) for deal in deals)
    return [pack_bulletin(bulletin)[2:] for bulletin in told]


def docks(data):
    """Each four bytes are a UAV, its wish, its nonce, and how the machinery's job ends and how much later."""
    keeper, now_s, serial = Keeper("dock", DockSettings(swaps=len(data) % 2 == 1), Ledger(1)), 0.0, 1
    for uav, wish, nonce, ending in zip(*[iter(data[:400])] * 4, strict=False):
        asked = messages.DockRequest(messages.dock_name("dock"), serial, nonce, wish % 6)
        now_s += ending // 4
        frame = messages.frame_of(asked, Writer(uav % 4, COMPANION), TUNNEL_TYPE)
        output = keeper.step(now_s, frame, [None, *Result][ending % 4])
        for message in Reader().feed(output.frames):
            serial = messages.report_in(message).serial
        if output.ledger:
            assert unpack_ledger(output.ledger, "").holder == keeper.holder
    for message in Reader().feed(tunnel(Writer(1, 1), TUNNEL_TYPE, (b"phd1" + data)[:128])):
        messages.report_in(message)


def order(data):
    orders.unpack_status((b"phs1" + data).ljust(128, b"\0")[:128])
    orders.unpack_note((b"phn1" + data).ljust(128, b"\0")[:128])
    Flight.hear(_frame("COMMAND_INT" if len(data) > 33 else "COMMAND_LONG", data, 250, 190))


def _order_seeds():
    writer = Writer(250, 190)
    made = [orders.encode(writer, one, 1) for one in orders.Order]
    made += [orders.encode(writer, orders.Order.START, 1, minutes=5), orders.ask_for_note(writer, 1, 1)]
    return [frame[10:-2] for frame in made]


def missions(data):
    """What is read can be decided on."""
    read = unpack_mission(_sealed("polehop-mission", data), "mission")
    navigator, start = Navigator(read, 0), read.site.start_node(0)
    navigator.decide(navigator.point(start), navigator.model.full, 0.0, start)


def journals(data):
    runtime = Runtime(_stored_mission(), 1, journal=_sealed("polehop-journal", data))
    for second, part in enumerate(_stored_telemetry()):
        runtime.step(second, part)


@cache
def _stored_mission():
    return load_mission(SAMPLES / "0.1.0" / "run")


@cache
def _stored_telemetry():
    heard = [m.raw for m in Reader().feed(_samples("uav1.tlog")[0][:20_000]) if m.from_component == AUTOPILOT]
    return [b"".join(heard[start : start + 20]) for start in range(0, 120, 20)]


def rules(data):
    """A formula and its code convert without loss."""
    with suppress(InputError):
        format_rule(unpack_rule(_sealed("polehop-rule", data), "rule"))
    rule = parse_rule(data.decode(errors="replace"))
    assert parse_rule(format_rule(rule)) == rule


def tables(data):
    source = Source(_file(data), crs="EPSG:25832" if len(data) % 4 == 0 else None)
    network = read_network(source, Report())
    places = [*network.towers, *network.supports]
    assert len({place.id for place in places}) == len(places)
    for place in [*places, *read_pads(source, Report())]:
        assert abs(place.lat) <= 90 and abs(place.lon) <= 180
        assert 0 <= (place.height_m or 0) <= 500 and -500 <= (place.ground_m or 0) <= 9000


def _table_seeds():
    line = {"type": "LineString", "coordinates": [[9.5, 47.1, 400], [9.5, 47.11, 410]]}
    others = [
        "Mast-Nr.;Breite;Länge;Masthöhe (ft);Z;line\n1;47°06'00\"N;9,5;80;1.204,5;a\n2;47,11;9,5;25 m;;a;\n",
        "id,X,Y,elevation,service,bays\n,m,m,ft,,\np,537900,5216400,1500,dock,2\n",
        'name\tWKT\tkind\nq\t"LINESTRING Z (9.5 47.1 4, 9.6 47.1 5)"\tline\n',
        json.dumps({"crs": {"properties": {"name": "EPSG:4258"}}, "features": [{"geometry": line}]}),
    ]
    return [text.encode() for text in (*test_formats.TEXTS.values(), *others)]


def zones(data):
    place = Place("t1", FRAME.lat, FRAME.lon, "")
    airspace = read_zones(ZoneFiles([_file(data)]), FRAME, [place], Report(), 120, 500)
    for ring in (*airspace.no_fly, *filter(None, [airspace.fence])):
        assert len(ring) >= 3 and all(math.isfinite(lat + lon) for lat, lon in ring)


def logs(data):
    """What is read gets a verdict."""
    audit(_hop()[0], [read_log(_file(data))])


@cache
def _hop():
    site = flights.wired(geographic_site([(30, 0)], fleet=[UavType(count=1)]))
    return flights.mission_of(site), flights.Flight(site).arm().move(z=12).shoot().move(z=0).disarm()


def _log_seeds():
    return [write(_hop()[1]) for write in (flights.Flight.data, written.dataflash, written.ulog)]


TARGETS = {
    "frames": Target(frames, lambda: [_samples("uav1.tlog")[0][:600]]),
    "telemetry": Target(telemetry, _telemetry_seeds),
    "gossip": Target(gossip, _gossip_seeds),
    "shares": Target(shares, _share_seeds),
    "docks": Target(docks, lambda: [b"".join(bytes([1, wish, wish, 5]) * 4 for wish in (1, 2, 3, 0))]),
    "orders": Target(order, _order_seeds),
    "missions": Target(missions, lambda: _bodies("mission*.msgpack")),
    "journals": Target(journals, lambda: _bodies("*.journal") + _bodies("journal*.msgpack")),
    "rules": Target(rules, lambda: [*_bodies("rule*.msgpack"), b"TN - min(DFH, -2.5e3) * (RE / -WAIT)"]),
    "tables": Target(tables, _table_seeds),
    "zones": Target(zones, lambda: [text.encode() for text in zone_files.TEXTS.values()]),
    "fleets": Target(lambda data: read_fleet(_file(data)), lambda: _samples("fleet*.toml")),
    "scenarios": Target(lambda data: load_scenario(_file(data)), lambda: _samples("scenario*.toml")),
    "logs": Target(logs, _log_seeds),
}
