"""Firmware that was written against the header of release 0.1.0 builds and flies with today's core."""

from pathlib import Path

from tests.firmware_export.firmware.host import run, tool
from tests.released.samples import RUN
from tests.support import polehop

NAMED_IN_THE_MANUAL = """polehop.h polehop_mission.h polehop_mission.c polehop_rule.c polehop_self_test.c
    polehop_recorded.c polehop_geo.c"""


def test_a_program_for_the_released_header_flies_a_stored_mission(tmp_path):
    compiler = [tool("gcc"), "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-I."]
    ran = polehop("export", RUN, "--format", "c", "-o", tmp_path)
    assert ran.status == 0, ran.err
    assert set(NAMED_IN_THE_MANUAL.split()) <= {path.name for path in tmp_path.iterdir()}
    sources = [Path(__file__).with_name("program.c"), *tmp_path.glob("polehop*.c")]
    run([*compiler, *sources, "-lm", "-o", "program"], tmp_path)
    assert run(["./program"], tmp_path).decode().strip() == (RUN / "mission.msgpack").read_bytes()[-8:].hex()
