"""The operator of a fleet that has a key."""

from polehop_runtime.mavlink.codec import Reader, Signer
from polehop_runtime.operator import orders
from polehop_sim.harness.operator import Operator


class SignedOperator(Operator):
    """Asks for a UAV's status with each order, because an order to fly must quote the challenge in it."""

    def __init__(self, uavs: int, key: bytes) -> None:
        super().__init__(uavs)
        self._writer.signer = Signer(key)
        self._challenges: dict[int, int] = {}
        self._readers = {number: Reader(["TUNNEL"]) for number in range(1, uavs + 1)}

    def speak(self, now_s: float, uav: int) -> list[bytes]:
        if not super().speak(now_s, uav):
            return []
        said = [self.pending[uav]] if uav in self._challenges else []
        challenge = self._challenges.get(uav, 0)
        return [orders.encode(self._writer, order, uav, challenge) for order in (*said, orders.Order.STATUS)]

    def overhear(self, uav: int, data: bytes) -> None:
        """Whatever a companion has sent."""
        for message in self._readers[uav].feed(data):
            if status := orders.unpack_status(message.payload):
                self._challenges[uav] = status.challenge
