"""inspections.csv and shots.csv: who inspected each tower and when, and which picture shows what."""

import csv
import io
from datetime import UTC, datetime

from polehop_runtime.formats.site import Site
from polehop_sim.audit import Inspection, Verdict
from polehop_sim.logs.log import YEAR_2000_S

_HEADER = ("tower", "latitude", "longitude", "status", "uav", "time_utc", "elapsed_s", "held_s")
_SHOTS_HEADER = (
    "tower", "shot", "uav", "time_utc", "elapsed_s", "latitude", "longitude", "altitude_m",
    "yaw", "pitch", "image_index", "aim_error", "status",
)  # fmt: skip


def inspections_csv(site: Site, verdict: Verdict) -> bytes:
    by_tower: dict[int, list[Inspection]] = {}
    for inspection in verdict.inspections:
        by_tower.setdefault(inspection.tower, []).append(inspection)
    output = io.StringIO()
    table = csv.writer(output)
    table.writerow(_HEADER)
    for node, tower in enumerate(site.towers):
        start = (_as_text(tower.id), f"{tower.lat:.7f}", f"{tower.lon:.7f}")
        rows = [_when(inspection, verdict) for inspection in by_tower.get(node, [])]
        table.writerows((*start, *row) for row in rows or [("missed", "", "", "", "")])
    return _encoded(output.getvalue())


def shots_csv(site: Site, verdict: Verdict) -> bytes:
    def figure(value: float | None) -> str:
        return "" if value is None else f"{round(value, 1) + 0.0:.1f}"

    output = io.StringIO()
    table = csv.writer(output)
    table.writerow(_SHOTS_HEADER)
    for photo in sorted(verdict.photos, key=lambda photo: (photo.tower, photo.time_s)):
        names = _as_text(site.towers[photo.tower].id), _as_text(photo.shot)
        when = _utc(photo.time_s), figure(photo.time_s - verdict.start_s)
        where = (
            f"{photo.lat:.7f}",
            f"{photo.lon:.7f}",
            *map(figure, (photo.altitude_m, photo.yaw, photo.pitch)),
        )
        status = "duplicate" if photo.repeat else "taken"
        table.writerow(
            (*names, photo.uav, *when, *where, photo.image_index, figure(photo.aim_error_deg), status)
        )
    return _encoded(output.getvalue())


def _utc(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ") if time_s > YEAR_2000_S else ""


def _encoded(text: str) -> bytes:
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _when(inspection: Inspection, verdict: Verdict) -> tuple[str, ...]:
    return (
        "duplicate" if inspection.repeat else "inspected",
        str(inspection.uav),
        _utc(inspection.time_s),
        f"{inspection.time_s - verdict.start_s:.1f}",
        f"{inspection.end_s - inspection.start_s:.1f}",
    )


def _as_text(name: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. Some also start a new cell at ; or a tab."""
    marked, at_start = [], True
    for character in name:
        if at_start and character in "=+-@＝＋－＠":
            marked.append("'")
        marked.append(character)
        at_start = character in ";\t\r\n" or (at_start and (character.isspace() or character == '"'))
    return "".join(marked)
