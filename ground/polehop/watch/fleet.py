"""What the links have told of a fleet. It has no I/O and no clock."""

from polehop.watch.uav import Uav
from polehop.watch.work import Work
from polehop_runtime.formats.mission import Mission
from polehop_runtime.mavlink.codec import Message, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION
from polehop_runtime.model.fleet_state import WORKING
from polehop_runtime.peers.gossip import Gossip, unpack_gossip
from polehop_runtime.states import Phase
from polehop_sim.audit.places import Places

_GONE_S = 120.0  # of silence, after which peers take over a UAV's towers
_DAY_S = 86_400.0
_SHOTS = ("CAMERA_FEEDBACK", "CAMERA_TRIGGER", "CAMERA_IMAGE_CAPTURED")
_IDLE = (Phase.STARTING, Phase.WAITING, Phase.YIELDED)


class Fleet:
    def __init__(self, mission: Mission, planned_s: float | None) -> None:
        site = mission.site
        self.site, self.checksum, self.places = site, mission.checksum, Places(site)
        self.uavs = {
            index + 1: Uav(index + 1, self.places.frame, site.rated(index).battery_id)
            for index in range(len(site.uavs))
        }
        self.work = Work(site, planned_s)
        self.strangers: set[int] = set()  # autopilots that are not of this mission
        self.dead_pads: dict[int, tuple[int, ...]] = {}  # as each UAV last told them
        self._gossip: dict[int, Gossip] = {}
        self._fleet_s: float | None = None

    def hear(self, message: Message, now_s: float) -> None:
        uav, name = self.uavs.get(message.from_system), message.NAME
        if uav is None:
            beat = name == "HEARTBEAT" and message.from_component == AUTOPILOT
            if beat and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
                self.strangers.add(message.from_system)
            return
        uav.hear(message, now_s)
        if name == "TUNNEL" and message.from_component == COMPANION:
            if gossip := unpack_gossip(message.payload):
                self._hear_gossip(uav, gossip, now_s)
        elif name in _SHOTS and uav.place and getattr(message, "capture_result", 1) != 0:
            self.work.hear_shot(uav.place)

    def advance(self, now_s: float, fleet_s: float) -> None:
        """`fleet_s` is by the fleet's own clock, which runs faster if it is simulated."""
        if self._fleet_s is None or abs(fleet_s - self._fleet_s) > _GONE_S:
            self._fleet_s = fleet_s
        elif fleet_s > self._fleet_s:
            self.work.spend((fleet_s - self._fleet_s) * len(self.working(now_s)))
            self._fleet_s = fleet_s

    def working(self, now_s: float) -> list[Uav]:
        def works(uav: Uav) -> bool:
            if now_s - uav.heard_s > _GONE_S or uav.other_mission or uav.phase in _IDLE:
                return False
            if not uav.has_companion:
                return uav.phase is None and uav.armed  # it flies an exported mission file
            return uav.presence is None or uav.presence.status == WORKING

        return [uav for uav in self.uavs.values() if works(uav)]

    def left_s(self, now_s: float) -> float | None:
        """Until the last tower is done. The last few may have to wait for a charge to end."""
        working = self.working(now_s)
        busy_s = [uav.presence.busy_s if uav.presence else 0.0 for uav in working]
        first_free_s = min((seconds for seconds in busy_s if 0 <= seconds < _DAY_S), default=0.0)
        return self.work.left_s(len(working), first_free_s)

    def _hear_gossip(self, uav: Uav, gossip: Gossip, now_s: float) -> None:
        before, nodes = self._gossip.get(uav.number), self.site.nodes
        if before and before.session == gossip.session and before.counter >= gossip.counter:
            return
        self._gossip[uav.number] = gossip
        # A seal in place of the checksum differs in every packet; another mission's checksum does not.
        foreign = gossip.mission != self.checksum
        uav.other_mission = foreign and before is not None and before.mission == gossip.mission
        target = gossip.presence.target
        if uav.other_mission or (foreign and before is None) or target >= len(nodes):
            uav.presence = None
            return
        pad = (nodes[target].x, nodes[target].y) if target >= len(self.site.towers) else None
        uav.hear_presence(gossip.presence, pad, now_s)
        self.dead_pads[uav.number] = gossip.dead_pads
        self.work.hear_gossip(gossip, bool(self.working(now_s)))
