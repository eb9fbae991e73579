"""The hosts of a deploy, and the UAV that each is to be."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown


class Host(NamedTuple):
    name: str  # as ssh takes it
    uav: int  # its number


def read_hosts(words: Sequence[str], fleet_size: int) -> list[Host]:
    """Each word is HOST, or N=HOST. A host with no number gets the one after the host before it."""
    hosts: list[Host] = []
    for word in words:
        numbered = re.fullmatch(r"([0-9]{1,3})=(.*)", word)
        after = hosts[-1].uav + 1 if hosts else 1
        host = Host(numbered[2], int(numbered[1])) if numbered else Host(word, after)
        if not re.fullmatch(r"[\w\[][\w.@:%+/\[\]-]*", host.name):
            raise InputError(f"{shown(word)}: not a host. Give it as you do to ssh: NAME or USER@NAME.")
        if not 1 <= host.uav <= fleet_size:
            raise InputError(
                f"{host.name}: it would be UAV {host.uav}, but the fleet has UAVs 1 to {fleet_size}. "
                "Name fewer hosts, or make the site again with more UAVs."
            )
        for other in hosts:
            if other.name == host.name:
                raise InputError(f"{host.name}: it is named twice. Each UAV needs its own companion.")
            if other.uav == host.uav:
                raise InputError(f"{other.name} and {host.name} would both be UAV {host.uav}. Renumber one.")
        hosts.append(host)
    return hosts
