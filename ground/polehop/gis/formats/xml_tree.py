"""XML as a tree that knows its line numbers. Entities are refused and namespaces are dropped."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from polehop.gis.records import MAX_CELLS, MAX_NESTING, MAX_RECORDS
from polehop_runtime.errors import InputError


@dataclass(slots=True)
class Element:
    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def within(self, *tags: str) -> Iterator["Element"]:
        """The outermost descendants with one of the tags."""
        for child in self.children:
            if child.tag in tags:
                yield child
            else:
                yield from child.within(*tags)

    def text_of(self, tag: str) -> str:
        return next((child.text for child in self.all(tag)), "")


class _Builder(ContentHandler):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.open = [Element("", 0, {})]
        self.pieces: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        if len(self.open) > MAX_NESTING:
            raise InputError(
                f"{self.path}, line {line}: it is nested over {MAX_NESTING} deep. Export it again."
            )
        element = Element(name.rpartition(":")[2], line, dict(attrs.items()))
        self.open[-1].children.append(element)
        self.open.append(element)
        self.pieces.clear()

    def characters(self, content: str) -> None:
        self.pieces.append(content)

    def endElement(self, name: str) -> None:
        self.open.pop().text = "".join(self.pieces).strip()
        self.pieces.clear()


def parse(text: str, path: Path) -> Element:
    builder, content = _Builder(path), text.lstrip()
    if content.count("<") - content.count("</") > MAX_RECORDS or content.count("=") > MAX_CELLS // 2:
        raise InputError(
            f"{path}: over the limit of {MAX_RECORDS:,} XML elements. Export only the power network."
        )
    try:
        sax.parse(io.StringIO(content), builder)
    except DefusedXmlException:
        raise InputError(
            f"{path}: it declares XML entities or an outside DTD, which are never read. Remove its DOCTYPE."
        ) from None
    except SAXParseException as error:
        line = (error.getLineNumber() or 1) + text.count("\n", 0, len(text) - len(content))
        raise InputError(
            f"{path}, line {line}: not valid XML ({error.getMessage()}). Correct it, or export it again."
        ) from None
    return builder.open[0].children[0]
