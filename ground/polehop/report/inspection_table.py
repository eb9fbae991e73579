"""inspections.csv: which UAV inspected each tower, and when."""

import csv
import io
from datetime import UTC, datetime

from polehop_runtime.formats.site import Site
from polehop_sim.audit import Inspection, Verdict

_HEADER = ("tower", "latitude", "longitude", "status", "uav", "time_utc", "elapsed_s", "held_s")
_YEAR_2000_S = 946_684_800  # a log stamped earlier has no real clock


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
    text = output.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _when(inspection: Inspection, verdict: Verdict) -> tuple[str, ...]:
    moment = datetime.fromtimestamp(inspection.time_s, UTC)
    return (
        "duplicate" if inspection.repeat else "inspected",
        str(inspection.uav),
        moment.strftime("%Y-%m-%dT%H:%M:%SZ") if inspection.time_s > _YEAR_2000_S else "",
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
