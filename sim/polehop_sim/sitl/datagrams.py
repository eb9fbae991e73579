"""A child that speaks UDP, as PX4 does."""

import select
import socket
from contextlib import suppress

from polehop_sim.harness.child import Child

_BUFFER_BYTES = 1 << 22  # it runs on while the harness waits for a core


class DatagramChild(Child):
    """It counts as connected once it has spoken."""

    @staticmethod
    def _listen() -> socket.socket:
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        listener.bind(("127.0.0.1", 0))
        return listener

    def _accept(self, wait_s: float) -> bool:
        if not select.select([self._listener], [], [], wait_s)[0]:
            return False
        self._listener.connect(self._listener.recvfrom(1, socket.MSG_PEEK)[1])
        self.socket = self._listener.dup()
        return True

    def read(self, wait_s: float = 0.0) -> bytes:
        data = super().read(wait_s)
        with suppress(OSError):
            while data and self.socket:
                data += self.socket.recv(1 << 16, socket.MSG_DONTWAIT)
        return data
