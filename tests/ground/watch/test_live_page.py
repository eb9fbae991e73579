"""The live page in a real browser, served by the command itself."""

import re
import socket
import time
from dataclasses import replace

import pytest

from polehop_runtime.mavlink.codec import Reader, mav
from polehop_runtime.states import Phase
from tests.ground.report.samples import MARKUP, SITE
from tests.ground.watch.air import autopilot, companion, gossip, stop, text, watching
from tests.sim.audit.flights import mission_of
from tests.sim.small import run_folder

expect = pytest.importorskip("playwright.sync_api").expect

PAD_NAME = "<b onmouseover=alert(1)>" + "W" * 50
MISSION = mission_of(replace(SITE, pads=(replace(SITE.pads[0], id=PAD_NAME),)))


def fleet_frames():
    return (
        autopilot(1, (400, 100, 55), 64)
        + companion(1)
        + gossip(1, MISSION.checksum, target=0, done=[2, 3], in_flight=True)
        + text(1, MARKUP)
        + autopilot(2, (6, 0, 0), 31)
        + companion(2, Phase.CHARGING)
    )


def test_hostile_names_a_link_that_drops_and_a_server_that_stops(browser, tmp_path):
    page, faults = browser.new_page(viewport={"width": 768, "height": 1024}), []
    page.on("pageerror", lambda error: faults.append(error))

    def until(selector, words, send=lambda: None):
        ends_s = time.monotonic() + 60
        while not re.search(words, shown := " ".join(page.locator(selector).all_inner_texts())):
            assert time.monotonic() < ends_s, shown
            send()
            page.wait_for_timeout(100)

    run = run_folder(tmp_path / "run", MISSION)
    with socket.create_server(("127.0.0.1", 0)) as radio:
        radio.settimeout(60)
        link = f"tcp:127.0.0.1:{radio.getsockname()[1]}"
        with watching(run, "--link", link, "-o", tmp_path / "day.tlog") as watch:
            page.on("request", lambda asked: asked.url.startswith(watch.url) or faults.append(asked.url))
            page.goto(watch.url)
            until("#verdict", "No UAV has been heard yet")

            with radio.accept()[0] as wire:
                until("#uav-1", r"flying\s+64%", lambda: wire.sendall(fleet_frames()))
                expect(page.locator("h1")).to_have_text(MARKUP)
                expect(page.locator("#uav-1 .facts")).to_contain_text(f"Target: tower {MARKUP} · 55 m")
                expect(page.locator("#uav-1 .alert")).to_contain_text(MARKUP)
                until("#pads tbody", re.escape(PAD_NAME) + r"\s+UAV 2", lambda: wire.sendall(fleet_frames()))
                expect(page.locator(".tiles dd").first).to_have_text("2 of 4")
                for width in (360, 768):
                    page.set_viewport_size({"width": width, "height": 1024})
                    assert page.evaluate("document.documentElement.scrollWidth") <= width
                sent = {getattr(said, "command", said.NAME) for said in Reader().feed(wire.recv(65536))}
                assert sent - {mav.MAV_CMD_SET_MESSAGE_INTERVAL} == {"HEARTBEAT"}

            until("#problems", "is down")
            until("#verdict", "Quiet in flight: UAV 1")
            until("#uav-1.quiet", r"(?s)Quiet for \d+ s.*Last heard: flying")
            with radio.accept()[0] as wire:
                until("#uav-1:not(.quiet) .phase", "flying", lambda: wire.sendall(fleet_frames()))
                expect(page.locator("#problems")).to_be_hidden()
                down = autopilot(1, (400, 100, 0)) + gossip(1, MISSION.checksum, done=range(4))
                until("#verdict", "away from a pad: UAV 1", lambda: wire.sendall(down))
                assert stop(watch) == 0

            until("#verdict", "This page is cut off")
            until("#uav-2.quiet", r"Quiet for \d+ s")
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
    assert faults == []
