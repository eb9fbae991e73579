"""Moves a UAV's state into its journal and back."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.clock import VehicleClock
from polehop_runtime.peers.rounds import next_round
from polehop_runtime.states import IN_FLIGHT, Intent, Phase
from polehop_runtime.stored.journal import MAX_GAP_S, Journal, pack_journal

_REFRESH_S = 120.0  # its age tells how long the runtime was down
_LONGEST_SORTIE_S = 7200.0
_CLOCK_WAIT_S = 15.0


class JournalKeeper:
    def __init__(
        self, uav: FlightContext, clock: VehicleClock, host_boot: str, journal: Journal | None
    ) -> None:
        self._uav, self._clock, self._host_boot = uav, clock, host_boot
        ours = journal and (journal.mission, journal.uav) == (
            uav.navigator.mission.checksum,
            uav.navigator.uav + 1,
        )
        self._found = journal if ours else None
        self._written: object = None
        self._written_s = -math.inf
        self._linked_s = math.inf
        if self._found:
            uav.resumed_phase, uav.intent = Phase(self._found.phase), Intent(self._found.intent)
            uav.resumed_mode = self._found.mode
            # Already now, so that a hold or a recall that comes before the autopilot's clock cancels it.
            uav.visit.carries_on = self._found.carries_on or uav.intent == Intent.WORK

    def is_restored(self, host_s: float) -> bool:
        """Restore the journal once the autopilot's clock can tell a restart from a new day."""
        journal, uav, seen, boot_s = self._found, self._uav, self._uav.seen, self._clock.boot_s
        if journal is None:
            return True
        if not seen.linked:
            return False
        self._linked_s = min(self._linked_s, seen.now)
        if math.isnan(boot_s) and seen.now - self._linked_s < _CLOCK_WAIT_S:
            return False
        self._found = None
        same_sortie = uav.resumed_phase in IN_FLIGHT and 0 <= boot_s - journal.boot_s <= _LONGEST_SORTIE_S
        aloft = seen.armed and (same_sortie or uav.resumed_phase == Phase.YIELDED)
        same_power_up = journal.is_same_power_up(boot_s, host_s, self._host_boot)
        if aloft or same_power_up:
            uav.altitude_offset_m = journal.altitude_offset_m
            uav.team.own_dead_pads += (pad for pad in journal.dead_pads if self._is_pad(pad))
            uav.target = journal.target if 0 <= journal.target < len(uav.site.nodes) else uav.target
        if not (aloft or (same_power_up and boot_s - journal.boot_s <= MAX_GAP_S)):
            uav.resumed_phase = Phase.STARTING
            uav.intent = Intent.RECALL if same_power_up and journal.intent != Intent.NONE else Intent.NONE
        all_done = int.from_bytes(journal.done, "little").bit_count() >= uav.team.towers
        is_over = not (aloft or same_power_up) and (all_done or journal.intent == Intent.FINISHED)
        uav.next_round = next_round(journal.round) if is_over else journal.round
        # A dock or a crew that cuts the power does not begin a new day: only a `start` then does.
        uav.team.join_round(journal.round if journal.expects_pack else uav.next_round)
        if uav.team.round == journal.round:
            uav.team.merge(journal.done)
            uav.team.heard_a_peer |= journal.heard_a_peer
            uav.team.remember_silent(journal.silent_peers)
        uav.awaits_release, uav.battery.sag = journal.awaits_release, journal.sag
        if (aloft or same_power_up) and boot_s >= journal.boot_s:
            uav.deadline_s = seen.now + journal.day_left_s - (boot_s - journal.boot_s)
        uav.started, uav.team.started_s = uav.intent != Intent.NONE, seen.now
        self._restore_visit(journal, aloft or same_power_up)
        uav.log.say(f"Journal: {uav.team.done_count} of {uav.team.towers} towers done")
        return True

    def _restore_visit(self, journal: Journal, same_power_up: bool) -> None:
        uav, visit, intent = self._uav, self._uav.visit, Intent(journal.intent)
        visit.has_flown, visit.has_worked = Phase(journal.phase) in IN_FLIGHT, uav.intent == Intent.WORK
        goes_on = visit.carries_on
        visit.expects_pack, visit.carries_on = journal.expects_pack, journal.carries_on and goes_on
        if same_power_up or not journal.expects_pack:
            return
        if goes_on:
            # No clock has run. A dock will say for how long; a crew is taken to have needed `swap_time`.
            booting_s = 0.0 if math.isnan(self._clock.boot_s) else self._clock.boot_s
            by_crew_s = uav.rated.swap_time + _REFRESH_S + booting_s if journal.awaits_release else 0.0
            visit.carries_on, uav.deadline_s = True, uav.seen.now + journal.day_left_s - by_crew_s
        elif intent != Intent.NONE or journal.carries_on:
            uav.intent = Intent.FINISHED if intent == Intent.FINISHED else Intent.RECALL
            visit.expects_pack = False

    def _is_pad(self, node: object) -> bool:
        return isinstance(node, int) and self._uav.team.towers <= node < len(self._uav.site.nodes)

    def news(self, host_s: float) -> bytes | None:
        """The journal, if it should be written now."""
        uav, team, now = self._uav, self._uav.team, self._clock.now
        state = (
            uav.phase,
            uav.intent,
            uav.target,
            team.done_count,
            team.heard_a_peer,
            len(team.own_dead_pads),
            team.round,
            uav.deadline_s,
            uav.awaits_release,
            uav.visit.expects_pack,
            uav.visit.carries_on,
        )
        due = state != self._written or (now - self._written_s > _REFRESH_S and uav.intent != Intent.NONE)
        if not due or uav.phase == Phase.STARTING:
            return None
        self._written, self._written_s = state, now
        return pack_journal(
            Journal(
                mission=uav.navigator.mission.checksum,
                uav=uav.navigator.uav + 1,
                done=bytes(team.done),
                heard_a_peer=team.heard_a_peer,
                dead_pads=team.own_dead_pads,
                phase=int(uav.phase),
                intent=int(uav.intent),
                target=uav.target,
                mode=uav.seen.mode,
                altitude_offset_m=float(uav.altitude_offset_m),
                sag=float(uav.battery.sag),
                boot_s=float(self._clock.boot_s),
                host_s=float(host_s),
                host_boot=self._host_boot,
                round=team.round,
                day_left_s=float(uav.deadline_s - now),
                awaits_release=uav.awaits_release,
                expects_pack=uav.visit.expects_pack,
                carries_on=uav.visit.carries_on,
                silent_peers=team.silent_peers(now) if uav.visit.expects_pack else b"",
            )
        )
