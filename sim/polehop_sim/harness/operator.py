"""The person at the ground station, who repeats each order until it is accepted."""

import math

from polehop_runtime.mavlink.codec import Message, Writer, mav
from polehop_runtime.operator import orders

REPEAT_S = 2.0


class Operator:
    """Orders reach a companion over a link of their own, which the scenario's radio does not disturb."""

    def __init__(self, uavs: int) -> None:
        self._writer = Writer(255, mav.MAV_COMP_ID_MISSIONPLANNER)
        self._uavs = uavs
        self._due_s: dict[int, float] = {}
        self.pending: dict[int, orders.Order] = {}  # by UAV number
        self._given_up_s: dict[int, float] = {}

    def order(self, name: str, uav: int | None = None) -> None:
        """Start, hold, resume or recall one UAV, by its number, or the fleet."""
        for number in range(1, self._uavs + 1) if uav is None else (uav,):
            self.pending[number], self._due_s[number] = orders.Order[name.upper()], 0.0
            self._given_up_s.pop(number, None)

    def suggest(self, name: str, uav: int, until_s: float) -> None:
        """An order that displaces no other, and is not insisted on."""
        if uav not in self.pending or uav in self._given_up_s:
            self.order(name, uav)
            self._given_up_s[uav] = until_s

    def speak(self, now_s: float, uav: int) -> list[bytes]:
        if now_s >= self._given_up_s.get(uav, math.inf):
            self.pending.pop(uav, None)
        if uav not in self.pending or now_s < self._due_s[uav]:
            return []
        self._due_s[uav] = now_s + REPEAT_S
        return [orders.encode(self._writer, self.pending[uav], uav)]

    def hear(self, ack: Message) -> None:
        order = self.pending.get(ack.from_system)
        if order and ack.command == order.value.id and ack.result == mav.MAV_RESULT_ACCEPTED:
            del self.pending[ack.from_system]
