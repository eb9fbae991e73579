"""How quickly oversized input is refused, under a cap of 3 GB of address space.

python benchmarks/limits.py [CASE...]
"""

import argparse
import gzip
import hashlib
import io
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import msgpack

CAP_BYTES = 3_000_000 * 1024
CAP_CPU_S = 30
TOWERS = "id,lat,lon\nA,47.1,9.5\nB,47.103,9.5\n"
PADS = "id,lat,lon\nP,47.1,9.502\n"
RUN = Path(__file__).resolve().parent.parent / "tests" / "formats" / "0.1.0" / "run"
SITE = "site towers.csv --pads pads.csv --flat"
AS_TOWERS, AS_ZONES = "site input --pads pads.csv --flat", f"{SITE} --zones input"


def places(template: str, count: int, between: str = "") -> str:
    return between.join(
        template % {"i": i, "lon": 9.4 + i % 2000 / 1e4, "lat": 47 + i // 2000 / 1e4} for i in range(count)
    )


def line(count: int) -> str:
    return '{"type":"LineString","coordinates":[' + places("[%(lon).4f,%(lat).4f]", count, ",") + "]}"


def zigzag(count: int) -> str:
    """An outline whose edges all cross."""
    corners = ",".join(
        f"[{9.51 + i * 7919 % count / count / 50:.7f},{47.1 + i % 2 / 50}]" for i in range(count)
    )
    return '{"type":"Polygon","coordinates":[[' + corners + "]]}"


def kml(content: str) -> str:
    return f"<kml><Document>{content}</Document></kml>"


def zipped(content: bytes) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", content)
    return stream.getvalue()


def mission_of_empty_tables(count: int) -> bytes:
    body = b"\xdd" + count.to_bytes(4, "big") + b"\x80" * count
    return bytes(msgpack.packb(["polehop-mission", 1, body, hashlib.sha256(body).digest()[:8]]))


PAIR = "%(lon).4f,%(lat).4f "
POINT = '{"geometry":{"type":"Point","coordinates":[%(lon).4f,%(lat).4f]}}'
NODE = '<node id="%(i)d" lat="%(lat).4f" lon="%(lon).4f"><tag k="power" v="tower"/></node>'
WAYPOINT = '<wpt lat="%(lat).4f" lon="%(lon).4f"/>'
KML_LINE = "<Placemark><LineString><coordinates>{}</coordinates></LineString></Placemark>"
CIRCLE = "AC P\nV X=47:06:25 N 009:30:04 E\nDC 500\n"
CASES: dict[str, tuple[str, Callable[[], str | bytes]]] = {
    "line-3m": (AS_TOWERS, lambda: line(3_000_000)),
    "line-1.9m": (AS_TOWERS, lambda: line(1_900_000)),
    "line-1.9m-area": (f"{AS_TOWERS} --area 9,46,10,48", lambda: line(1_900_000)),
    "points-600k": (AS_TOWERS, lambda: '{"features":[' + places(POINT, 600_000, ",") + "]}"),
    "rows-150k": (AS_TOWERS, lambda: "id,lon,lat\n" + places("%(i)d,%(lon).4f,%(lat).4f\n", 150_000)),
    "rows-1.9m": (AS_TOWERS, lambda: "id,lon,lat\n" + places("%(i)d,%(lon).4f,%(lat).4f\n", 1_900_000)),
    "rows-of-a-kind": (AS_TOWERS, lambda: "kind,lon,lat\n" + places("pole,%(lon).4f,%(lat).4f\n", 1_900_000)),
    "columns": (AS_TOWERS, lambda: "lat,lon" + ",a" * 40_000 + "\n47.1,9.5" + ",1" * 40_000),
    "kml-line": (
        AS_TOWERS,
        lambda: kml(KML_LINE.format(places(PAIR, 1_900_000))),
    ),
    "osm-nodes": (AS_TOWERS, lambda: f"<osm>{places(NODE, 900_000)}</osm>"),
    "osm-nodes-area": (f"{AS_TOWERS} --area 9,46,10,48", lambda: f"<osm>{places(NODE, 900_000)}</osm>"),
    "gpx-points": (AS_TOWERS, lambda: f"<gpx>{places(WAYPOINT, 1_900_000)}</gpx>"),
    "waypoints": (
        AS_TOWERS,
        lambda: "QGC WPL 110\n" + places("1 0 3 16 0 0 0 0 %(lat).4f %(lon).4f 0 1\n", 3_000_000),
    ),
    "xml-nesting": (AS_TOWERS, lambda: kml("<Folder>" * 500_000)),
    "json-nesting": (AS_TOWERS, lambda: "[" * 1_000_000),
    "zip": (AS_TOWERS, lambda: zipped(bytes(300_000_000))),
    "gzip": (f"{SITE[:-7]} --terrain input", lambda: gzip.compress(bytes(300_000_000), 1)),
    "zone-vertices": (
        AS_ZONES,
        lambda: (
            '{"type":"Polygon","coordinates":[[' + places("[%(lon).4f,%(lat).4f]", 1_900_000, ",") + "]]}"
        ),
    ),
    "zone-crossings": (AS_ZONES, lambda: zigzag(15_000)),
    "zone-circles": (AS_ZONES, lambda: CIRCLE * 200_000),
    "zone-arcs": (AS_ZONES, lambda: CIRCLE + "DA 500,0,359\n" * 100_000),
    "zone-lines": (AS_ZONES, lambda: CIRCLE + "AN a\n" * 30_000_000),
    "fleet-key": (f"{SITE} --fleet input", lambda: "a" + ".a" * 100_000 + "=1"),
    "scenario-key": (f"replay {RUN} -o out --scenario ./input", lambda: "a" + ".a" * 45_000 + "=1"),
    "site-tables": ("plan input -o out", lambda: "[" + "{}," * 21_000_000 + "{}]"),
    "site-lists": ("plan input -o out", lambda: "[" + "[[[[[[[[]]]]]]]]," * 3_700_000 + "[]]"),
    "mission-tables": ("export input --format kml -o out", lambda: mission_of_empty_tables(31_000_000)),
}


def capped() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_CPU_S, CAP_CPU_S))


def measure(name: str, folder: Path) -> bool:
    words, make = CASES[name]
    content = make()
    size = (folder / "input").write_bytes(content.encode() if isinstance(content, str) else content)
    del content
    command = [sys.executable, "-m", "polehop", *words.split()]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=capped
    ) as process:
        said = process.stderr.read().strip().rpartition("\n")[2] if process.stderr else ""
        _, status, used = os.wait4(process.pid, 0)
    status = os.waitstatus_to_exitcode(status)
    cpu_s, peak_mb = used.ru_utime + used.ru_stime, used.ru_maxrss / 1000
    print(f"| {name} | {size / 1e6:.1f} | {status} | {cpu_s:.1f} | {peak_mb:.0f} | {said[:90]} |", flush=True)
    return status == 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    names = parser.parse_args().cases or CASES
    print("| case | MB | exit status | CPU s | peak MB | message |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "towers.csv").write_text(TOWERS)
        Path(folder, "pads.csv").write_text(PADS)
        refused = [measure(name, Path(folder)) for name in names]
    return int(not all(refused))


if __name__ == "__main__":
    sys.exit(main())
