"""A mission is all that a UAV needs: the site, the rule and, if there is one, the plan."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from polehop_runtime.files import read_bytes
from polehop_runtime.formats.envelope import Envelope, checksum_of
from polehop_runtime.formats.fields import Table, is_number
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_format import pack_rule, unpack_rule
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import read_site, site_document

FILE_NAME = "mission.msgpack"
_ENVELOPE = Envelope("polehop-mission", 2, 32_000_000, "Copy the mission again from the run that made it.")

Routes = tuple[tuple[int, ...], ...]  # the nodes that each UAV visits, from its start pad on
# For each UAV and each of its sorties: the least share of a battery that the sortie takes off with.
ChargeTo = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Mission:
    site: Site
    rule: Rule
    plan: Routes | None = None
    charge_to: ChargeTo | None = None  # None: always to full. Empty: the rule decides, and none are planned.
    stored_checksum: bytes | None = field(default=None, init=False, compare=False, repr=False)

    @cached_property
    def checksum(self) -> bytes:
        """Eight bytes that tell this mission from any other: those of its file, if it came from one."""
        return self.stored_checksum or checksum_of(pack_mission(self))


def pack_mission(mission: Mission) -> bytes:
    """A mission that always charges to full is written as version 1, so that a stored one keeps its bytes."""
    content = {"site": site_document(mission.site), "rule": pack_rule(mission.rule), "plan": mission.plan}
    if mission.charge_to is None:
        return _ENVELOPE.seal(content, 1)
    return _ENVELOPE.seal({**content, "charge_to": mission.charge_to})


def unpack_mission(data: bytes, source: str) -> Mission:
    table = Table(_ENVELOPE.open(data, source), source)
    site = read_site(table.table("site"))
    rule = table.value("rule")
    if not isinstance(rule, bytes):
        raise _ENVELOPE.damaged(source, "the mission holds no rule")
    plan = None
    if "plan" in table:
        routes = table.items("plan", len(site.uavs))
        if not _is_plan(routes, site):
            raise _ENVELOPE.damaged(source, "the plan does not fit the site")
        plan = tuple(tuple(route) for route in routes)
    charge_to = None
    if "charge_to" in table:
        listed = table.value("charge_to")
        charge_to = () if listed == [] else read_charge_to(listed, plan or (), site)
        if charge_to is None:
            raise _ENVELOPE.damaged(source, "the planned charges do not fit the plan")
    mission = Mission(site, unpack_rule(rule, f"{source}, rule"), plan, charge_to)
    object.__setattr__(mission, "stored_checksum", checksum_of(data))
    return mission


def load_mission(path: Path) -> Mission:
    """Read a mission file, or the one in a run's folder."""
    if path.is_dir():
        path /= FILE_NAME
    return unpack_mission(read_bytes(path, _ENVELOPE.max_bytes, "mission file"), str(path))


def read_charge_to(listed: object, routes: Routes, site: Site) -> ChargeTo | None:
    """None unless it gives a share from 0 to 1 for each take-off of these routes."""
    if not isinstance(listed, list) or len(listed) != len(routes):
        return None
    for shares, route in zip(listed, routes, strict=True):
        take_offs = sum(node >= len(site.towers) for node in route[:-1])
        if not isinstance(shares, list) or len(shares) != take_offs:
            return None
        if not all(is_number(share) and 0 <= share <= 1 for share in shares):
            return None
    return tuple(tuple(map(float, shares)) for shares in listed)


def _is_plan(routes: list[object], site: Site) -> bool:
    towers: list[int] = []
    for uav, route in enumerate(routes):
        if not isinstance(route, list) or route[:1] != [site.start_node(uav)]:
            return False
        if not all(type(node) is int and 0 <= node < len(site.nodes) for node in route):
            return False
        towers += (node for node in route if node < len(site.towers))
    return len(routes) == len(site.uavs) and len(set(towers)) == len(towers)
