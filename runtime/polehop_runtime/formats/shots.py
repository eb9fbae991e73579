"""The `[inspection]` table of a fleet file: the views that the user wants of each tower."""

from __future__ import annotations

from dataclasses import dataclass, fields

from polehop_runtime.formats.fields import Table, shown

MAX_SHOTS = 24
OVERHEAD = "overhead"
PATTERNS = (OVERHEAD, "corners", "sides")
OWN_LIST = "list"  # in place of a pattern


@dataclass(frozen=True)
class Shot:
    name: str
    bearing: float  # degrees clockwise from the line's direction
    distance: float  # m from the tower
    height: float  # m above its top
    aim: float  # the share of its height that the camera points at


@dataclass(frozen=True)
class Views:
    pattern: str = OVERHEAD
    shots: tuple[Shot, ...] = ()  # where the pattern is OWN_LIST


def read_views(table: Table) -> Views:
    table.only(("pattern", "shot"))
    if "shot" not in table:
        return Views(table.choice("pattern", PATTERNS, OVERHEAD))
    if "pattern" in table:
        raise table.error("it has both a 'pattern' and a list of shots. Keep one of them.")
    if isinstance(table.value("shot"), dict):  # [inspection.shot] for [[inspection.shot]]
        table = Table({"shot": [table.value("shot")]}, table.place)
    shots: dict[str, Shot] = {}
    for number, entry in enumerate(table.tables("shot", MAX_SHOTS), 1):
        entry.only([field.name for field in fields(Shot)])
        shot = Shot(
            entry.text("name", f"shot {number}"),
            entry.number("bearing", -360, 360),
            entry.number("distance", 0, 100),
            entry.number("height", -200, 100),
            entry.number("aim", 0, 1, 1.0),
        )
        if shot.name in shots:
            raise entry.error(f"the name {shown(shot.name)} is used again. Give each shot its own.")
        if shot.distance == 0 and shot.height <= 0:
            raise entry.error("it lies inside the tower. Give it a 'distance', or a 'height' above 0.")
        shots[shot.name] = shot
    if not shots:
        raise table.error("the list of shots is empty. Add an [[inspection.shot]], or give a 'pattern'.")
    return Views(OWN_LIST, tuple(shots.values()))


def views_document(views: Views) -> dict[str, object]:
    return {"shot": [vars(shot) for shot in views.shots]} if views.shots else {"pattern": views.pattern}
