"""Which towers are done or claimed and who is still working, as far as this UAV knows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.model.bays import longest_wait
from polehop_runtime.model.fleet_state import GONE, WORKING
from polehop_runtime.peers import rounds
from polehop_runtime.peers.bulletin import Bulletin
from polehop_runtime.peers.gossip import CHUNK_BYTES, RECENT_TOWERS, Gossip, Presence
from polehop_runtime.peers.noticeboard import Noticeboard

_LINGERS_S = 120.0  # the waits of a mission, and the time to get clear
_LOST_S = 1800.0  # until then a silent peer may only be out of range, and its share is not dealt out again
_DEAD_PAD_S = 900.0  # how long the word of a peer that has fallen silent is taken for it


@dataclass
class Peer:
    presence: Presence
    heard_s: float = -math.inf
    dead_pads: tuple[int, ...] = ()  # nodes


class Team:
    """UAVs are indexed from 0, and pads are nodes."""

    def __init__(self, navigator: Navigator, timeout_s: float) -> None:
        self._navigator, self._timeout_s = navigator, timeout_s
        site = navigator.mission.site
        self.towers, self._nodes = len(site.towers), len(site.nodes)
        self.peers = {
            uav: Peer(Presence(WORKING, site.start_node(uav), unstarted=True))
            for uav in range(len(site.uavs))
            if uav != navigator.uav
        }
        self.done = bytearray(-(-self.towers // 8))
        self.done_count = 0
        self.round = rounds.FIRST
        self._unstarted = True  # as it last told its peers
        self.heard_a_peer = False
        self.twin_s = -math.inf  # when another UAV last used this one's number
        self.started_s = 0.0  # peers that are unheard or unstarted get the timeout from here
        self.own_dead_pads: list[int] = []
        self.given_up: set[int] = set()  # towers that this UAV leaves to others
        self.noticeboard = Noticeboard(navigator.sharing)
        self._recent: tuple[int, ...] = ()
        self._merged: dict[int, object] = {}
        self._releases = 0
        self._share: set[int] | None = None
        self._briefed_alone = False
        self._closed: set[int] = set()  # towers that the navigator was told are claimed or given up
        self._changed: set[int] = set()

    @property
    def alone(self) -> bool:
        """Whether it has peers but has never heard one, and so keeps to its own share."""
        return bool(self.peers) and not self.heard_a_peer

    def is_done(self, tower: int) -> bool:
        return self.done[tower >> 3] >> (tower & 7) & 1 == 1

    def left(self) -> list[int]:
        return [tower for tower in range(self.towers) if not self.is_done(tower)]

    def own_left(self) -> list[int]:
        """Those of them that are this UAV's concern."""
        return [tower for tower in self.left() if not self.alone or tower in self._own_share()]

    def is_finished(self) -> bool:
        if self.alone:
            return all(self.is_done(tower) for tower in self._own_share())
        return self.done_count == self.towers

    def inspected(self, tower: int) -> None:
        self._recent = (*self._recent, tower)[-RECENT_TOWERS:]
        self._mark_done(tower)

    def merge(self, bits: bytes, start: int = 0) -> None:
        known = self.done[start : start + len(bits)]
        news = int.from_bytes(bits[: len(known)], "little") & ~int.from_bytes(known, "little")
        while news:
            self._mark_done(8 * start + news.bit_length() - 1)
            news ^= 1 << news.bit_length() - 1

    def join_round(self, number: int) -> None:
        """If that is a later round, every tower is to be done again."""
        if rounds.is_later(number, self.round):
            self._changed.update(tower for tower in range(self.towers) if self.is_done(tower))
            self.round, self.done, self.done_count, self._recent = number, bytearray(len(self.done)), 0, ()
            self.noticeboard.start_over()

    def hear(self, uav: int, gossip: Gossip, now: float) -> None:
        presence = gossip.presence
        if uav not in self.peers:
            self.twin_s = now
        elif presence.status <= GONE and presence.target < self._nodes and math.isfinite(presence.busy_s):
            # A peer that has merely been powered up again does not end a round that is being flown.
            if gossip.round != self.round and (self._unstarted or not presence.unstarted):
                self.join_round(gossip.round)
            work = self.round, gossip.recent, gossip.chunk, gossip.done  # as a rule, the same as last time
            if gossip.round in (self.round, rounds.UNNUMBERED) and work != self._merged.get(uav):
                self._merged[uav] = work
                self.merge(gossip.done, gossip.chunk * CHUNK_BYTES)
                for tower in gossip.recent:
                    self._mark_done(tower)
            before = self.peers[uav].presence.target
            if before != presence.target and before < self.towers and not self.is_done(before):
                self._releases += 1
            dead_pads = gossip.dead_pads and tuple(
                self.towers + pad for pad in gossip.dead_pads if self.towers + pad < self._nodes
            )
            self.peers[uav], self.heard_a_peer = Peer(presence, now, dead_pads), True

    def read(self, uav: int, bulletin: Bulletin) -> None:
        if uav in self.peers and bulletin.round == self.round and self._navigator.sharing.active:
            self.noticeboard.hear(uav, bulletin)

    def bulletin(self, now: float) -> Bulletin | None:
        """This UAV's, if one is due."""
        return self.noticeboard.tell(self.round, now) if self._navigator.sharing.active else None

    def tell(self, presence: Presence, turn: int) -> Gossip:
        """This UAV's gossip; each turn has the next chunk of the towers."""
        chunk = turn % -(-len(self.done) // CHUNK_BYTES)
        done = bytes(self.done[chunk * CHUNK_BYTES : (chunk + 1) * CHUNK_BYTES])
        dead_pads = tuple(pad - self.towers for pad in self.own_dead_pads)
        self._unstarted = presence.unstarted
        return Gossip(b"", 0, 0, (0, 0), presence, dead_pads, self._recent, chunk, done, self.round)

    def status(self, peer: Peer, now: float) -> int:
        since_s = self.started_s if peer.presence.unstarted else peer.heard_s
        return GONE if self.alone or now - since_s > self._timeout_s else peer.presence.status

    def silent_peers(self, now: float) -> bytes:
        """Those that count as gone because they are no longer heard."""
        silent = (uav for uav, peer in self.peers.items() if now - peer.heard_s > self._timeout_s)
        return bytes(uav for uav in silent if not self.alone and self.status(self.peers[uav], now) == GONE)

    def remember_silent(self, uavs: bytes) -> None:
        """Or after each swap of its pack, it would leave their towers to them for another timeout."""
        for uav, peer in self.peers.items():
            if uav in uavs and peer.heard_s == -math.inf:
                peer.presence = peer.presence._replace(status=GONE)

    def heard_within(self, seconds: float, now: float) -> Iterator[tuple[int, Peer]]:
        return ((uav, peer) for uav, peer in self.peers.items() if now - peer.heard_s <= seconds)

    def others_working(self, now: float) -> bool:
        """Or still in the way of a tower."""
        return any(self.status(peer, now) == WORKING for peer in self.peers.values()) or bool(
            self._occupied(now)
        )

    def _occupied(self, now: float) -> set[int]:
        """Towers over which a peer that is gone may still hover, until its mission takes it home."""
        towers = set()
        for peer in self.peers.values():
            tower = peer.presence.target
            if peer.presence.in_flight and tower < self.towers and self.status(peer, now) == GONE:
                hovering = now - peer.heard_s <= 2 * peer.presence.busy_s + _LINGERS_S
                towers |= {tower} if hovering and not self.is_done(tower) else set()
        return towers

    def dead_pads(self) -> frozenset[int]:
        return frozenset(self.own_dead_pads).union(*(peer.dead_pads for peer in self.peers.values()))

    def _forget_old_reports(self, now: float) -> None:
        """Only a peer that is still heard keeps a pad dead past a new start, or for long."""
        for peer in self.peers.values():
            silent_s = now - peer.heard_s
            if silent_s > _DEAD_PAD_S or (silent_s > self._timeout_s and peer.heard_s < self.started_s):
                peer.dead_pads = ()

    def outlook(self, now: float) -> object:
        """Changes whenever a parked UAV should think again."""
        self._forget_old_reports(now)
        gone = [self.status(peer, now) == GONE for peer in self.peers.values()]
        work = self._releases, self.noticeboard.edition
        return gone, self._occupied(now), self.others_working(now), work, self.dead_pads()

    def has_lost(self, tower: int, claim_s: int, inspecting: bool, now: float) -> bool:
        """Whether a tower is done, or a peer has the better claim. Both sides rank by the same facts."""
        for uav, peer in self.peers.items():
            theirs = peer.presence
            if theirs.target == tower and self.status(peer, now) != GONE:
                own_rank = (not inspecting, claim_s, self._navigator.uav)
                if (not theirs.inspecting, theirs.claim_s, uav) < own_rank:
                    return True
        return self.is_done(tower)

    def queue_s(self, pad: int, now: float) -> float:
        """How long this UAV may have to wait for a bay, counting any peer that it cannot hear."""
        site = self._navigator.mission.site
        bays = site.pads[pad - self.towers].bays
        waits = [
            site.rated(uav).charge_time
            for uav, peer in self.peers.items()
            if now - peer.heard_s > self._timeout_s or peer.presence.target == pad
        ]
        return longest_wait(bays or 0, waits)

    def brief(self, now: float) -> None:
        """Bring the navigator up to date."""
        self._forget_old_reports(now)
        navigator, closed = self._navigator, self.given_up | self._occupied(now)
        for uav, peer in self.peers.items():
            status, presence = self.status(peer, now), peer.presence
            navigator.set_peer(uav, status, presence.target, max(peer.heard_s + presence.busy_s, now))
            if status != GONE and presence.target < self.towers:
                closed.add(presence.target)
        navigator.set_dead_pads(self.dead_pads())
        alone = self.alone
        navigator.sharing.may_propose = not alone and not self._misses_a_peer(now)
        changed = (
            range(self.towers) if alone != self._briefed_alone else self._changed | closed ^ self._closed
        )
        for tower in changed:
            allowed = not alone or tower in self._own_share()
            navigator.set_open(tower, allowed and tower not in closed and not self.is_done(tower))
        self._briefed_alone, self._closed, self._changed = alone, closed, set()

    def _misses_a_peer(self, now: float) -> bool:
        """Whether one has lately fallen silent without saying that it gives up its work."""
        return any(
            peer.presence.status != GONE
            and now - peer.heard_s > self._timeout_s
            and now - max(peer.heard_s, self.started_s) < _LOST_S
            for peer in self.peers.values()
        )

    def _own_share(self) -> set[int]:
        if self._share is None:
            self._share = self._navigator.share()
        return self._share

    def _mark_done(self, tower: int) -> None:
        if tower < self.towers and not self.is_done(tower):
            self.done[tower >> 3] |= 1 << (tower & 7)
            self.done_count += 1
            self._changed.add(tower)
