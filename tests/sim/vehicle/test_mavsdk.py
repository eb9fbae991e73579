"""MAVSDK was written by others, so it checks the wire protocol independently."""

import select
import socket
import threading
import time

import pytest

from tests.sim.bench import Bench

mavsdk = pytest.importorskip("mavsdk", minversion="4")


def serve(vehicle, listener, stop):
    link = listener.accept()[0]
    with link:
        while not stop.is_set():
            frames = vehicle.advance(vehicle.now_s + 0.25)
            if select.select([link], [], [], 0.01)[0]:
                frames += vehicle.receive(link.recv(4096))
            link.sendall(b"".join(frames))


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_mavsdk_connects_arms_takes_off_and_lands(autopilot):
    from mavsdk.plugins.action import Action
    from mavsdk.plugins.telemetry import Telemetry

    vehicle, stop = Bench(autopilot=autopilot).model, threading.Event()
    configuration = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with socket.create_server(("127.0.0.1", 0)) as listener, mavsdk.Mavsdk(configuration) as station:
        server = threading.Thread(target=serve, args=(vehicle, listener, stop), daemon=True)
        server.start()
        try:
            station.add_any_connection(f"tcpout://127.0.0.1:{listener.getsockname()[1]}")
            system = station.first_autopilot(30)
            action, telemetry = Action(system), Telemetry(system)
            telemetry.set_rate_position(2)
            telemetry.set_rate_landed_state(2)
            assert eventually(lambda: vehicle.knows_position)
            action.set_takeoff_altitude(10)
            vehicle.params[vehicle.IDLE_LIMIT] = 0  # at this speed, ten idle seconds pass in a blink
            action.arm()
            assert eventually(telemetry.armed)
            action.takeoff()
            assert eventually(lambda: abs(telemetry.position().relative_altitude_m - 10) < 0.5)
            assert eventually(telemetry.in_air)
            assert telemetry.position().latitude_deg == pytest.approx(47.1)
            action.land()
            assert eventually(lambda: not telemetry.armed() and not telemetry.in_air())
            assert not vehicle.airborne and not vehicle.crashed
        finally:
            stop.set()
            server.join(10)
