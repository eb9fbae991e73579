import os
import socket
import threading
import time
from contextlib import ExitStack, closing

import pytest

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.links import check_url, open_link, wait
from tests.runtime.rig import free_port


@pytest.fixture
def opened():
    with ExitStack() as stack:
        yield lambda url: stack.enter_context(closing(open_link(url)))


def carries(sender, receiver):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        sender.receive()
        sender.send(b"hello")
        wait([receiver], 0.02)
        if b"hello" in receiver.receive():
            return True
    return False


@pytest.mark.parametrize(
    "url",
    [
        "",
        "/bin/true",
        "arducopter.elf",
        "flight.tlog",
        "http://127.0.0.1:80",
        "mcast:127.0.0.1:14550",
        "tcp:127.0.0.1",
        "tcp:127.0.0.1:0",
        "udpin:127.0.0.1:70000",
        "tcp:a..b:5760",
        "serial:",
    ],
)
def test_only_known_schemes_are_links(url):
    for check in (check_url, open_link):
        with pytest.raises(InputError, match="not a"):
            check(url)


def test_a_file_is_never_taken_for_a_serial_device(tmp_path):
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(InputError, match="not a serial device"):
        open_link(f"serial:{tmp_path / 'notes'}:57600")


@pytest.mark.parametrize(
    ("server", "client"), [("tcpin:", "tcp:"), ("udpin:", "udpout:"), ("udp://", "udpout://")]
)
def test_a_link_works_both_ways_and_again_after_the_other_end_restarts(opened, server, client):
    place = f"127.0.0.1:{free_port()}"
    near = opened(client + place)
    assert near.receive() == b""  # nobody is there yet
    for _ in range(2):
        far = opened(server + place)
        assert carries(near, far) and carries(far, near)
        far.close()


def test_a_listener_serves_the_next_client(opened):
    place = f"127.0.0.1:{free_port()}"
    server = opened("tcpin:" + place)
    for _ in range(2):
        client = opened("tcp:" + place)
        assert carries(client, server) and carries(server, client)
        client.close()


def test_a_broadcast_reaches_every_peer(opened):
    url = f"udpbcast:127.255.255.255:{free_port()}"
    a, b, c = (opened(url) for _ in range(3))
    assert carries(a, b) and carries(a, c) and carries(c, a)


@pytest.mark.parametrize("scheme", ["udpin", "tcpin"])
def test_a_port_that_is_taken_is_refused(opened, scheme):
    url = f"{scheme}:127.0.0.1:{free_port()}"
    opened(url)
    with pytest.raises(InputError, match="cannot listen"):
        open_link(url)


def test_a_closed_connection_does_not_wake_the_loop(opened):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = opened(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        link.receive()
        server.accept()[0].close()
    turns, until_s = 0, time.monotonic() + 1
    while time.monotonic() < until_s:
        wait([link], 0.1)
        link.receive()
        link.send(b"hello")
        turns += 1
    assert link.error and turns < 30


def test_a_reader_that_stalls_does_not_block_the_sender(opened):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = opened(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        link.receive()
        with server.accept()[0] as far:
            for _ in range(500):
                link.send(bytes(100_000))
            assert far.recv(1) == b"\0"


def test_a_serial_device_that_is_unplugged_and_plugged_in_again_is_reopened(opened, tmp_path):
    device = tmp_path / "ttyFC"
    link = opened(f"serial:{device}:921600")
    for _ in range(2):
        assert link.receive() == b"" and link.error
        autopilot, port = os.openpty()
        device.unlink(missing_ok=True)
        device.symlink_to(os.ttyname(port))
        deadline = time.monotonic() + 20
        while not link.waitables() and time.monotonic() < deadline:
            wait([link], 0.05)
            link.receive()
        link.send(b"\xfd\r\n")
        os.write(autopilot, b"\xfe\x03")
        wait([link], 20)
        assert (os.read(autopilot, 10), link.receive()) == (b"\xfd\r\n", b"\xfe\x03")
        os.close(port)
        os.close(autopilot)


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_a_slow_name_lookup_holds_nothing_up(opened, monkeypatch, scheme):
    port, answer, look_up = free_port(), threading.Event(), socket.getaddrinfo
    listener, waited = opened(f"{scheme}in:127.0.0.1:{port}"), []

    def slow(host, *arguments, **more):
        waited.append(answer.wait(20))
        return look_up("127.0.0.1", *arguments, **more)

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    link = opened(f"{scheme}out:hub.invalid:{port}")
    for _ in range(3):
        assert link.receive() == b""
        link.send(b"early")
    assert not waited
    answer.set()
    assert carries(link, listener)
