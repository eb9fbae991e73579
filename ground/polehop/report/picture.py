"""A site's routes as a PNG picture."""

import io
import math
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from numpy.typing import NDArray
from scipy import ndimage

from polehop import words
from polehop.report.drawing import SERVICES, outline, pen, route_lines, services, span_ends
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site

_INK, _MUTED, _PAPER, _DANGER = "#17212b", "#5b6774", "#f5f7f9", "#b3261e"
_WIDTH_IN, _MARGIN_IN, _HEAD_IN, _LEGEND_ROW_IN = 10.0, 0.35, 1.0, 0.26
_LEGEND_COLUMNS = 4
_MAX_NAMED_PADS = 25
_WIRE, _CONTOUR = "#c3b2d9", "#b9a98c"
_LEAST_RELIEF_M = 20


def routes_picture(site: Site, flown: Flown) -> bytes:
    lines = [np.array(line).reshape(-1, 2) for line in route_lines(site, flown.routes)]
    places = np.vstack([[(node.x, node.y) for node in site.nodes], *lines])
    middle, size = (places.max(axis=0) + places.min(axis=0)) / 2, np.maximum(np.ptp(places, axis=0), 1e-6)
    map_width_in = _WIDTH_IN - 2 * _MARGIN_IN
    map_height_in = float(np.clip(map_width_in * size[1] / size[0], 3.6, 7.0))
    keys = _keys(site)
    legend_in = 0.3 + _LEGEND_ROW_IN * math.ceil((len(lines) + len(keys)) / _LEGEND_COLUMNS)
    height_in = _HEAD_IN + map_height_in + legend_in

    figure = Figure(figsize=(_WIDTH_IN, height_in), dpi=150)
    left = _MARGIN_IN / _WIDTH_IN
    axes = figure.add_axes((left, legend_in / height_in, 1 - 2 * left, map_height_in / height_in))
    axes.set(xticks=[], yticks=[], facecolor=_PAPER)
    axes.spines[:].set_color("#d9dfe5")
    half = np.array([map_width_in, map_height_in]) * max(size / (map_width_in - 1, map_height_in - 0.8)) / 2
    axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))

    _draw_ground(axes, site)
    _draw_zones(axes, site)
    _draw_wires(axes, site)
    handles = _draw_routes(axes, site, flown, lines) + keys
    _draw_pads(axes, site)
    _draw_scale(axes, site, 2 * half[0])
    figure.text(
        left, 1 - 0.45 / height_in, site.name[:60], size=17, weight="bold", color=_INK, parse_math=False
    )
    figure.text(left, 1 - 0.78 / height_in, _figures(site, flown), size=11, color=_MUTED)
    axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(-0.008, -0.005),
        ncols=_LEGEND_COLUMNS,
        frameon=False,
        fontsize=9.5,
        labelcolor=_INK,
    )
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _figures(site: Site, flown: Flown) -> str:
    towers = words.count(len(site.towers), "tower")
    parts = [
        f"{len(site.towers) - flown.unfinished:,} of {towers}" if flown.unfinished else towers,
        words.count(len(site.uavs), "UAV"),
        "time " * site.planar + words.time(site, flown.time),
        "distance " * site.planar + words.length(site, flown.length),
        words.count(flown.charges, "charge"),
    ]
    return "  ·  ".join(parts + [f"{flown.stranded} stranded"] * bool(flown.stranded))


def _draw_ground(axes: Axes, site: Site) -> None:
    """Contours, with their heights above sea level."""
    if (grid := site.ground) is None or max(grid.heights) - min(grid.heights) < _LEAST_RELIEF_M:
        return
    x, y = (
        start + grid.cell_m * np.arange(count)
        for start, count in ((grid.x, grid.columns), (grid.y, grid.rows))
    )
    heights = ndimage.gaussian_filter(np.reshape(grid.heights, (grid.rows, grid.columns)).astype(float), 1)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    lines = axes.contour(x, y, heights, levels=7, colors=_CONTOUR, linewidths=0.6, zorder=0.5)
    axes.set(**limits)
    axes.clabel(lines, fmt="%d m", fontsize=7)


def _draw_zones(axes: Axes, site: Site) -> None:
    for ring in site.airspace.no_fly:
        axes.add_patch(
            Polygon(outline(site, ring), facecolor=(_DANGER, 0.12), edgecolor=_DANGER, linewidth=0.8)
        )
    if site.airspace.fence:
        axes.add_patch(
            Polygon(outline(site, site.airspace.fence), fill=False, edgecolor=_DANGER, linestyle="--")
        )


def _keys(site: Site) -> list[Line2D]:
    keys = [Line2D([], [], color=_WIRE, linewidth=3, label="wires")] if site.spans else []
    if site.airspace.no_fly:
        keys.append(
            Line2D(
                [],
                [],
                color=_DANGER,
                marker="H",
                markersize=9,
                markerfacecolor=(_DANGER, 0.12),
                linestyle="",
                label="no-fly zone",
            )
        )
    if site.set_aside:
        keys.append(Line2D([], [], color=_MUTED, marker="+", linestyle="", label="set aside"))
    for service in services(site) if any(pad.service != "plug" for pad in site.pads) else ():
        keys.append(Line2D([], [], color=service.colour, marker="s", linestyle="", label=service.name))
    return keys


def _draw_wires(axes: Axes, site: Site) -> None:
    places = [(tower.x, tower.y) for tower in site.standing]
    spans = [(places[one], places[other]) for one, other in span_ends(site)]
    axes.add_collection(LineCollection(spans, colors=_WIRE, linewidths=3, zorder=1), autolim=False)
    aside = outline(site, tuple((tower.lat, tower.lon) for tower in site.set_aside))
    axes.scatter([x for x, _ in aside], [y for _, y in aside], 30, _MUTED, marker="+", zorder=3)


def _draw_routes(axes: Axes, site: Site, flown: Flown, lines: list[NDArray[np.float64]]) -> list[Line2D]:
    dot = float(np.clip(3000 / len(site.towers), 1.5, 26))
    width = float(np.clip(dot / 12, 0.7, 1.5))
    left, handles = set(range(len(site.towers))), []
    for uav, (route, line) in enumerate(zip(flown.routes, lines, strict=True)):
        colour, dashes = pen(uav)
        style = (0, dashes)
        towers = [site.towers[node] for node in route if node < len(site.towers)]
        left -= set(route)
        axes.plot(*line.T, color=colour, linestyle=style, linewidth=width, alpha=0.8, solid_joinstyle="round")
        x, y = [tower.x for tower in towers], [tower.y for tower in towers]
        axes.scatter(x, y, dot, colour, edgecolors="white", linewidths=dot / 40, zorder=3)
        label = f"UAV {uav + 1}: {words.count(len(towers), 'tower') if len(route) > 1 else 'parked'}"
        handles.append(Line2D([], [], color=colour, linestyle=style, linewidth=2.5, label=label))
    x, y = [site.towers[tower].x for tower in left], [site.towers[tower].y for tower in left]
    axes.scatter(x, y, max(dot, 14), _DANGER, marker="x", zorder=3)
    return handles


def _draw_pads(axes: Axes, site: Site) -> None:
    named = len(site.pads) <= _MAX_NAMED_PADS
    x, y = [pad.x for pad in site.pads], [pad.y for pad in site.pads]
    axes.scatter(
        x,
        y,
        130 if named else 25,
        [SERVICES[pad.service].colour for pad in site.pads],
        marker="s",
        edgecolors="white",
        linewidths=0.8,
        zorder=4,
    )
    for pad in site.pads if named else ():
        axes.text(
            pad.x,
            pad.y,
            SERVICES[pad.service].letter,
            size=7,
            weight="bold",
            color="white",
            ha="center",
            va="center_baseline",
            zorder=5,
        )
        axes.annotate(
            pad.id[:24],
            (pad.x, pad.y),
            (10, 0),
            textcoords="offset points",
            va="center",
            size=8.5,
            color=_INK,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": _PAPER, "alpha": 0.8, "linewidth": 0},
            zorder=5,
        )


def _draw_scale(axes: Axes, site: Site, width: float) -> None:
    power = 10.0 ** math.floor(math.log10(width / 6))
    bar = max(step * power for step in (1, 2, 5) if step * power <= width / 6)
    label = f"{bar:g}" if site.planar else f"{bar / 1000:g} km" if bar >= 1000 else f"{bar:g} m"
    axes.plot(
        [0.02, 0.02 + bar / width], [0.03, 0.03], "|-", color=_INK, linewidth=1.2, transform=axes.transAxes
    )
    axes.text(0.03 + bar / width, 0.03, label, size=9, color=_INK, va="center", transform=axes.transAxes)
