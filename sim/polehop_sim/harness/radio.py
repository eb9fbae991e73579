"""The shared radio between the UAVs."""

import heapq
import random

from polehop_sim.scenario import Radio


class RadioChannel:
    """Every packet goes to every other UAV, or fails to, whatever the distance."""

    def __init__(self, radio: Radio, uavs: int, chance: random.Random) -> None:
        self._radio, self._chance = radio, chance
        self._on_the_way: list[list[tuple[float, int, bytes]]] = [[] for _ in range(uavs)]
        self.sent_bytes = 0

    def send(self, now_s: float, sender: int, frame: bytes) -> None:
        radio, draw = self._radio, self._chance.random
        self.sent_bytes += len(frame)  # also the packet's place in the order of sending
        for receiver, queue in enumerate(self._on_the_way):
            if receiver == sender or draw() < radio.loss:
                continue
            delay_s = draw() * radio.delay_s if draw() < radio.late else 0.0
            heapq.heappush(queue, (now_s + delay_s, self.sent_bytes, frame))
            if draw() < radio.repeat:
                heapq.heappush(queue, (now_s + draw() * radio.delay_s, self.sent_bytes, frame))

    def arrivals(self, now_s: float, receiver: int) -> list[bytes]:
        queue, frames = self._on_the_way[receiver], []
        while queue and queue[0][0] <= now_s:
            frames.append(heapq.heappop(queue)[2])
        return frames
