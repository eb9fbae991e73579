"""The live page. It holds the site, and fetches the fleet's state by itself."""

from polehop.report.map_data import map_data
from polehop.report.page import Headline, KeyFigure, render
from polehop_runtime.formats.mission import Mission


def watch_page(mission: Mission) -> str:
    return render(
        "watch.html",
        {"map": map_data(mission.site), "mission": mission.checksum.hex()},
        title="Live",
        subtitle="",
        site=mission.site,
        headline=Headline("caution", "Connecting", ""),
        tiles=[
            KeyFigure(label, "–") for label in ("Towers done", "Expected finish", "Armed", "Lowest battery")
        ],
    )
