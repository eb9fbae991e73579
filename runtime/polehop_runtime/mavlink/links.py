"""Serial, UDP and TCP links that never block, and come back by themselves when they drop."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import math
import re
import select
import socket
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError

FORMS = (
    "tcp:HOST:PORT, tcpin:HOST:PORT, udpin:HOST:PORT, udpout:HOST:PORT, udpbcast:ADDRESS:PORT "
    "or serial:DEVICE:BAUD"
)
RECONNECT_S = 0.5
_LOOKUP_S = 0.02  # enough for a name in the hosts file
_DEAD_TCP_MS = 10_000
_READ_BYTES = 65_536
_PACKET_BYTES = 1200
_READS = 64  # at a time, so that a flood cannot keep the flight logic waiting
_UDP_LISTENERS = 16
_DEFAULT_BAUD = 57_600
_NETWORK = re.compile(r"(?P<scheme>[a-z]+):(?://)?\[?(?P<host>[\w.:%-]+?)\]?:(?P<port>\d{1,5})")
_SERIAL = re.compile(r"(?:serial:(?://)?|(?=/dev/|COM\d))(?P<device>.+?)(?:[:,](?P<baud>[1-9]\d{2,6}))?")


class Link(ABC):
    """What cannot be sent at once is dropped: MAVLink repeats whatever matters."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.error = ""  # why it is down; empty while it is up
        self._channel: Any = None
        self._retry_s = -math.inf

    def receive(self) -> bytes:
        try:
            if self._channel is None and time.monotonic() >= self._retry_s:
                self._open()
            data = b"" if self._channel is None else self._read()
        except OSError as error:
            self._drop(error)
            return b""
        if data:
            self.error = ""
        return data

    def send(self, data: bytes) -> None:
        if data and self._channel is not None:
            try:
                self._write(data)
            except BlockingIOError:
                pass
            except OSError as error:
                self._drop(error)

    def send_frames(self, frames: Sequence[bytes]) -> None:
        """In few packets, each of whole frames and small enough for any network."""
        packet = b""
        for frame in frames:
            if len(packet) + len(frame) > _PACKET_BYTES:
                self.send(packet)
                packet = b""
            packet += frame
        self.send(packet)

    def waitables(self) -> list[Any]:
        return [] if self._channel is None else [self._channel]

    def close(self) -> None:
        self._disconnect()

    def _disconnect(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            with contextlib.suppress(OSError):
                channel.close()

    def _drop(self, error: OSError) -> None:
        self._disconnect()
        self.error, self._retry_s = error.strerror or str(error), time.monotonic() + RECONNECT_S

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...


class _Place:
    """A host and port. A name is looked up on a thread: with no network, that can take many seconds."""

    def __init__(self, host: str, port: int, kind: socket.SocketKind) -> None:
        self._host, self.port, self._kind = host, port, kind
        self._found: tuple[socket.AddressFamily, Any] | None = None
        self._error: OSError | None = None
        self._lookup: threading.Thread | None = None
        with contextlib.suppress(ValueError):
            if ipaddress.ip_address(host).version == 4:
                self._found = socket.AF_INET, (host, port)
            elif "%" not in host:
                self._found = socket.AF_INET6, (host, port)
        self._is_name = self._found is None

    def open(self, wait_s: float | None = _LOOKUP_S) -> tuple[socket.socket, Any] | None:
        """A socket and the last address that was found; None until the first lookup has ended."""
        if self._is_name and not (self._lookup and self._lookup.is_alive()):
            self._lookup = threading.Thread(target=self._look_up, daemon=True)
            self._lookup.start()
            if self._found is None:
                self._lookup.join(wait_s)
        if self._found is None:
            if self._error:
                raise self._error.with_traceback(None)
            return None
        family, address = self._found
        channel = socket.socket(family, self._kind)
        channel.setblocking(False)
        return channel, address

    def _look_up(self) -> None:
        try:
            found = socket.getaddrinfo(self._host, self.port, type=self._kind)
        except OSError as error:
            self._error = error
            return
        family, *_, address = min(found, key=lambda info: info[0] != socket.AF_INET)  # autopilots speak IPv4
        self._found = family, address


class _TcpClient(Link):
    def __init__(self, url: str, host: str, port: int) -> None:
        super().__init__(url)
        self._place = _Place(host, port, socket.SOCK_STREAM)

    def _open(self) -> None:
        if not (opened := self._place.open()):
            return
        self._channel, address = opened
        self._tune()
        with contextlib.suppress(BlockingIOError):
            self._channel.connect(address)

    def _tune(self) -> None:
        self._channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if sys.platform == "linux":  # a pulled cable would otherwise go unnoticed for a quarter of an hour
            self._channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _DEAD_TCP_MS)

    def _read(self) -> bytes:
        if not select.select([self._channel], [], [], 0)[0]:
            return b""
        data: bytes = self._channel.recv(_READ_BYTES)
        if not data:
            raise ConnectionResetError(errno.ECONNRESET, "closed by the other end")
        return data

    def _write(self, data: bytes) -> None:
        if select.select([], [self._channel], [], 0)[1]:
            self._channel.send(data)


class _TcpServer(_TcpClient):
    """Serves whoever connected last."""

    def __init__(self, url: str, host: str, port: int) -> None:
        super().__init__(url, host, port)
        self._listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
        self._listener.setblocking(False)

    def receive(self) -> bytes:
        with contextlib.suppress(OSError):
            client, _ = self._listener.accept()
            self._disconnect()
            self._channel = client
            client.setblocking(False)
            self._tune()
        return super().receive()

    def _open(self) -> None:
        pass

    def waitables(self) -> list[Any]:
        return [self._listener, *super().waitables()]

    def close(self) -> None:
        super().close()
        self._listener.close()


class _UdpOut(Link):
    def __init__(self, url: str, host: str, port: int) -> None:
        super().__init__(url)
        self._place = _Place(host, port, socket.SOCK_DGRAM)
        self._receivers: list[Any] = []

    def _open(self) -> None:
        if not (opened := self._place.open()):
            return
        self._channel, address = opened
        self._channel.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self._receivers = [address]

    def _read(self) -> bytes:
        data = b""
        with contextlib.suppress(BlockingIOError, ConnectionError):  # nobody listens yet
            for _ in range(_READS):
                datagram, sender = self._channel.recvfrom(_READ_BYTES)
                data += datagram
                self._hear(sender)
        return data

    def _hear(self, sender: Any) -> None:
        pass

    def _write(self, data: bytes) -> None:
        for receiver in self._receivers:
            self._channel.sendto(data, receiver)


class _UdpIn(_UdpOut):
    """Answers those who have sent to it last. The port is not shared, so a second listener is refused."""

    def __init__(self, url: str, host: str, port: int) -> None:
        super().__init__(url, host, port)
        self._open()

    def _open(self) -> None:
        if opened := self._place.open(wait_s=None):  # it waits only the first time, before any flight
            self._channel, address = opened
            self._channel.bind(address)

    def _hear(self, sender: Any) -> None:
        others = [receiver for receiver in self._receivers if receiver != sender]
        self._receivers = [sender, *others][:_UDP_LISTENERS]


class _UdpBroadcast(_UdpOut):
    """Sends to a broadcast address and listens on the same port, so that peers need no hub."""

    def _open(self) -> None:
        super()._open()
        if self._channel is None:
            return
        self._channel.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._channel.bind(self._receivers[0] if sys.platform == "linux" else ("", self._place.port))


class _Serial(Link):
    def __init__(self, url: str, device: str, baud: int) -> None:
        super().__init__(url)
        if Path(device).exists() and not Path(device).is_char_device():
            raise InputError(f"{url}: {device} is not a serial device. Name one such as /dev/ttyAMA0.")
        self._device, self._baud = device, baud

    def _open(self) -> None:
        import serial

        try:
            self._channel = serial.Serial(
                self._device, self._baud, timeout=0, write_timeout=0, exclusive=True
            )
        except ValueError as error:
            raise OSError(errno.EINVAL, str(error)) from None

    def _read(self) -> bytes:
        return bytes(self._channel.read(_READ_BYTES))

    def _write(self, data: bytes) -> None:
        # pyserial spins on a full buffer, even with no timeout.
        if sys.platform == "win32" or select.select([], [self._channel], [], 0)[1]:
            self._channel.write(data)

    def waitables(self) -> list[Any]:
        return [] if sys.platform == "win32" else super().waitables()


_SCHEMES: dict[str, Callable[[str, str, int], Link]] = {
    "tcp": _TcpClient,
    "tcpout": _TcpClient,
    "tcpin": _TcpServer,
    "udp": _UdpIn,
    "udpin": _UdpIn,
    "udpout": _UdpOut,
    "udpbcast": _UdpBroadcast,
}


def check_url(url: str) -> None:
    """Refuse what is not a link, without opening anything."""
    if not _SERIAL.fullmatch(url):
        _network_place(url)


def _network_place(url: str) -> tuple[str, str, int]:
    place = _NETWORK.fullmatch(url)
    if not (place and place["scheme"] in _SCHEMES and 0 < int(place["port"]) < 65_536):
        raise InputError(f"{url}: not a link. Use {FORMS}.")
    try:
        place["host"].encode("idna")
    except UnicodeError:
        raise InputError(f"{url}: not a host name. Check its spelling.") from None
    return place["scheme"], place["host"], int(place["port"])


def open_link(url: str) -> Link:
    """The other end need not be there yet."""
    if device := _SERIAL.fullmatch(url):
        return _Serial(url, device["device"], int(device["baud"] or _DEFAULT_BAUD))
    scheme, host, port = _network_place(url)
    try:
        return _SCHEMES[scheme](url, host, port)
    except OSError as error:
        raise InputError(f"{url}: cannot listen there ({error.strerror}). Choose another address.") from None


def wait(links: Sequence[Link], seconds: float) -> None:
    """Sleep until a link has something, or the time is up."""
    waitables = [waitable for link in links for waitable in link.waitables()]
    if waitables:
        select.select(waitables, [], [], seconds)
    else:
        time.sleep(seconds)
