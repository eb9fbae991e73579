"""The C core built for this computer, and a record of what Python did that it has to repeat."""

import math
import shutil
import subprocess
from array import array
from pathlib import Path

import pytest

from polehop_export.firmware.generate import firmware_files, rule_source
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.site import SERVICES
from polehop_runtime.model.charging import service_time
from polehop_runtime.model.site_tables import NONE

INIT, OPEN, PEER, DEAD, AIR, DECIDE, LOOK, HOLD, GEO, SELF_TEST, CHARGING, TIME_LEFT, NODE = range(13)
BATTERY, PROPOSE, PIECE, RECEIVE = range(13, 17)
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow", "-Wvla"]
SANITIZED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
DRIVER = Path(__file__).with_name("driver.c")


def tool(name):
    return shutil.which(name) or pytest.skip(f"needs {name}")


def run(command, folder, **options):
    ran = subprocess.run(command, cwd=folder, capture_output=True, timeout=600, **options)
    assert ran.returncode == 0, (ran.stdout + ran.stderr)[-3000:].decode(errors="replace")
    return ran.stdout


def write_sources(mission, folder):
    folder.mkdir(exist_ok=True)
    for name, text in firmware_files(mission).items():
        (folder / name).write_text(text)
    return sorted(path.name for path in folder.glob("polehop*.c"))


class Core:
    def __init__(self, mission, folder, flags):
        self.folder, self.compiler = folder, [tool("gcc"), *STRICT, *flags, "-I."]
        sources = write_sources(mission, folder)
        run([*self.compiler, "-c", *sources, DRIVER], folder)
        self.rule = mission.rule
        self._link()

    def _link(self):
        run([*self.compiler, *sorted(self.folder.glob("*.o")), "-lm", "-o", "driver"], self.folder)

    def change_rule(self, rule):
        if rule == self.rule:
            return
        self.rule = rule
        (self.folder / "polehop_rule.c").write_text(rule_source(rule))
        run([*self.compiler, "-c", "polehop_rule.c"], self.folder)
        self._link()

    def call(self, *calls):
        padded = array("d", (value for call in calls for value in (*call, *[0] * (9 - len(call)))))
        return list(array("d", run(["./driver"], self.folder, input=padded.tobytes())))

    def check(self, record):
        """Every result must be the same to the last bit."""
        results, position = self.call(*(call for call, _ in record)), 0
        for number, (call, expected) in enumerate(record):
            found = results[position : position + len(expected)]
            position += len(expected)
            if found != expected:
                assert [repr(value + 0.0) for value in found] == [repr(value + 0.0) for value in expected], (
                    f"call {number}: {call}"
                )
        assert position == len(results)


class Recorded:
    """A Navigator that notes each call for the driver, with Python's answer."""

    def __init__(self, mission, uav, record):
        self.navigator, self.uav, self.record = Navigator(mission, uav), uav, record
        self.made = None  # the new shares of its last decision
        self._note(INIT, [uav], [True])

    def _note(self, call, arguments, results):
        self.record.append(((call, self.uav, *arguments), results))

    def set_open(self, tower, is_open):
        self.navigator.set_open(tower, is_open)
        self._note(OPEN, [tower, is_open], [True])

    def set_peer(self, *peer):
        self.navigator.set_peer(*peer)
        self._note(PEER, peer, [True])

    def toggle_dead(self, pad):
        self.navigator.set_dead_pads(self.navigator.dead_pads ^ {pad})
        self._note(DEAD, [pad, pad in self.navigator.dead_pads], [True])

    def set_air(self, air):
        self.navigator.air = air
        self._note(AIR, air, [])

    def set_time_left(self, seconds):
        self.navigator.time_left_s = seconds
        self._note(TIME_LEFT, [seconds], [])

    def set_battery(self, *battery):
        self.navigator.sharing.set_battery(*battery)
        self._note(BATTERY, battery, [True])

    def let_propose(self, allowed):
        self.navigator.sharing.may_propose = allowed
        self._note(PROPOSE, [allowed], [])

    def receive(self, pieces):
        for place, piece in enumerate(pieces):
            self._note(PIECE, [place, *piece], [])
        self._note(RECEIVE, [len(pieces)], [self.navigator.sharing.receive(pieces)])

    def decide(self, at, energy, now, node, charging=False):
        decision = self.navigator.decide(at, energy, now, node, charging and self.navigator.decides_charge)
        results = [decision.node, decision.stay, len(decision.allowed), len(decision.removed)]
        for each in decision.allowed + decision.removed:
            results += [each.node, each.slack, math.nan if each.score is None else each.score]
        results += [decision.charge_to, decision.wanted] if charging else []
        self.made = self.navigator.sharing.collect()
        if decision.allowed:
            results += [*self.navigator.sharing.own_battery, decision.new_shares, decision.saving_s]
            results += [number for piece in self.made or () for number in piece]
        self._note(
            CHARGING if charging else DECIDE, [*at, energy, now, NONE if node is None else node], results
        )
        return decision

    def look(self, at, energy, node):
        """All that the flight logic asks between decisions."""
        navigator = self.navigator
        refuge = navigator.refuge(at, energy)
        path = navigator.path(at, node)
        path = [] if path == [at] else path
        results = [refuge.node, refuge.slack] if refuge else [NONE, 0]
        results += [navigator.slack(at, node, energy), self._plain_busy_s(at, energy, node)]
        results += [navigator.busy_s(at, node, energy), navigator.end_pad, navigator.decides_charge]
        results += [navigator.others_working, navigator.patience_s, len(path)]
        self._note(LOOK, [*at, energy, node], results + [value for point in path for value in point])
        if node < navigator.tables.tower_count:
            self._note(HOLD, [node, energy, 7.5], [navigator.hold_slack(node, energy, 7.5)])
        self._note(NODE, [node], self._described(node))

    def _plain_busy_s(self, at, energy, node):
        """What `polehop_busy_time` has always meant: one hold, or a full charge."""
        tables, model, flown = self.navigator.tables, self.navigator.model, self.navigator.leg(at, node)
        if node < tables.tower_count:
            return flown.time + model.inspect_time
        return flown.time + service_time(tables.chargers, model, node, energy - flown.energy, model.capacity)

    def _described(self, node):
        navigator = self.navigator
        if node >= navigator.tables.tower_count:
            pad = navigator.mission.site.nodes[node]
            return [NONE, SERVICES.index(pad.service), pad.x, pad.y, navigator.point(node).z, True]
        results = [navigator.home(node)]
        for point, shot, aim in navigator.tour(node):
            results += [*point, 0] if shot is None else [*point, navigator.shot_hold_s(node), *aim]
        return results
