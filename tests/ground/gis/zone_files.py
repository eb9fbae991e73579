"""One circle of 300 m and one box, in each format of zones."""

import json

from tests.ground.gis.made import box, feature, lon_lat

CENTRE, RADIUS_M, BOX = (1000, 0), 300, box(-200, 500, 200, 900)
LON, LAT = lon_lat(*CENTRE)
RING = [lon_lat(*corner) for corner in [*BOX, BOX[0]]]


def ed269(*zones):
    return json.dumps({"title": "zones", "features": zones})


def ed269_zone(name, outline=None, restriction="PROHIBITED", applicability=({"permanent": "YES"},), **volume):
    outline = outline or {"type": "Polygon", "coordinates": [RING]}
    limits = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL", "upperLimit": 150}
    return {
        "identifier": name,
        "restriction": restriction,
        "applicability": applicability,
        "geometry": [{**limits, **volume, "horizontalProjection": outline}],
    }


def ed318_zone(name, shape, coordinates, **extension):
    zone = feature(shape, coordinates, identifier=name, type="PROHIBITED", name=[{"text": name}])
    zone["geometry"] |= {"layer": {"lower": 0, "lowerReference": "AGL", "uom": "m"}, **extension}
    return zone


def openair_position(lon, lat):
    return f"{int(lat)}:{lat % 1 * 60:07.4f} N {int(lon):03}:{lon % 1 * 60:07.4f} E"


def fence_items(*items):
    rows = (
        f"{i} 0 3 {command} {size} 0 0 0 {lat} {lon} 0 1\n"
        for i, (command, size, (lon, lat)) in enumerate(items)
    )
    return "QGC WPL 110\n" + "".join(rows)


_CIRCLE = {"subType": "Circle", "radius": RADIUS_M}
_AROUND = f"V X={openair_position(LON, LAT)}\n"
_OPENAIR_BOX = "AC R\nAN box\nAL GND\nAH FL95\n" + "".join(f"DP {openair_position(*at)}\n" for at in RING)
_EDGE = [openair_position(*lon_lat(CENTRE[0], y)) for y in (RADIUS_M, -RADIUS_M)]
_PLAN_FENCE = {
    "polygons": [{"inclusion": False, "polygon": [corner[::-1] for corner in RING[:4]]}],
    "circles": [{"inclusion": False, "circle": {"center": [LAT, LON], "radius": RADIUS_M}}],
}
TEXTS = {
    "geojson": json.dumps(
        {"features": [feature("Polygon", [RING]), feature("Point", [LON, LAT], radius=300)]}
    ),
    "ed269": ed269(
        ed269_zone("box"),
        ed269_zone("round", {"type": "Circle", "center": [LON, LAT], "radius": 984.25}, uomDimensions="FT"),
    ),
    "ed318": json.dumps(
        {
            "features": [
                ed318_zone("box", "Polygon", [RING]),
                ed318_zone("round", "Point", [LON, LAT], extent=_CIRCLE),
            ]
        }
    ),
    "openair": f"* a remark\n{_OPENAIR_BOX}AC P\nAN round\nAL SFC\nAH 2000ft AMSL\n{_AROUND}DC 0.162\n",
    "openair arcs": f"{_OPENAIR_BOX}AC P\n{_AROUND}V D=-\nDB {_EDGE[0]}, {_EDGE[1]}\nDA 0.162,180,0\n",
    "mission planner": fence_items(*((5002, 4, corner) for corner in RING[:4]), (5004, RADIUS_M, (LON, LAT))),
    "plan": json.dumps({"fileType": "Plan", "geoFence": _PLAN_FENCE}),
}
