"""Fills a template and inlines its style, scripts and data into one HTML file."""

from collections.abc import Mapping
from importlib.resources import files
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from polehop import words
from polehop.report.drawing import pen, services


class KeyFigure(NamedTuple):
    """One of the tiles under the headline."""

    label: str
    value: str
    note: str = ""
    bad: bool = False


class Headline(NamedTuple):
    tone: str  # "good", "caution" or "bad"
    title: str
    text: str


def render(template: str, data: Mapping[str, object], **values: object) -> str:
    """`data` is for the page's scripts, and `values` for the template. Both are escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("polehop.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    page = environment.get_template(template).render(
        data=data, asset=_asset, words=words, pen=pen, services=services, **values
    )
    return page.encode(errors="replace").decode()  # a file's name may be in no encoding at all


def _asset(name: str) -> Markup:
    return Markup((files("polehop.report") / "assets" / name).read_text(encoding="utf-8"))
