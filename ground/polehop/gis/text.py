"""Bytes to text, in whatever encoding a file was saved."""

import codecs
import re
from collections.abc import Callable

from polehop.gis.records import Report, Source
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp932",
    "cp1253",
    "cp1254",
    "cp850",
    "mac_roman",
    "gb18030",
    "cp949",
    "cp950",
    "euc_jp",
    "cp874",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp852",
    "cp866",
    "koi8_r",
)


def _marked(data: bytes) -> str | None:
    """The wide encoding that a byte-order mark, or the zeros between ASCII letters, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
    return None if "\0" in text.rstrip("\0") else text.lstrip("\ufeff").rstrip("\0\x1a")


def _likely_code_pages(data: bytes) -> list[str]:
    """Western European first, unless letters beyond ASCII run together as they do in other scripts."""
    if not re.search(rb"[\x80-\xff]{4}", data):
        return list(_CODE_PAGES)
    import charset_normalizer

    sample = b"\n".join([line for line in data[:1_000_000].splitlines() if not line.isascii()][:200])
    matches = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES))
    return [*(match.encoding for match in matches), *_CODE_PAGES]


def _refuse_damage(data: bytes, source: Source) -> None:
    """UTF-8 with a few bad bytes would read in any code page, with all of its accents wrong."""
    text = data[:1_000_000].decode("utf-8", "replace")
    bad = [found.start() for found in re.finditer("[\0\ufffd]", text)]
    accents = len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    if bad and (len(bad) <= accents or (len(bad) == 1 and "\0" in text)):
        line = text.count("\n", 0, bad[0]) + 1
        raise InputError(f"{source.path}, line {line}: a byte there is not UTF-8 text. Retype that line.")


def decode(data: bytes, source: Source, report: Report, sense: Callable[[str], int] = lambda text: 0) -> str:
    return decoded(data, source, report, sense)[0]


def decoded(data: bytes, source: Source, report: Report, sense: Callable[[str], int]) -> tuple[str, str]:
    """The text of a file, and its encoding. Of the code pages that fit, that with most `sense` is taken."""
    if encoding := _marked(data) or source.encoding:
        if (text := _attempt(data, encoding)) is None:
            raise InputError(f"{source.path}: not text in the encoding {shown(encoding)}. Save it as UTF-8.")
        return text, encoding
    declared = re.match(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,30})", data[:300])
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        if (text := _attempt(data, encoding)) is not None:
            return text, encoding
    _refuse_damage(data, source)
    if b"\0" in data:
        raise InputError(
            f"{source.path}: not a format that polehop reads. Save it as CSV, XLSX, GeoJSON, KML, GPX, "
            "OSM XML, Shapefile or GeoPackage."
        )
    head = data[: data.find(b"\n", 100_000) + 1 or None]
    pages = dict.fromkeys(_likely_code_pages(data))
    for encoding in sorted(pages, key=lambda page: -sense(_attempt(head, page) or "")):
        if (text := _attempt(data, encoding)) is not None:
            report.warnings.append(
                f"{source.path} is not in UTF-8 and was read as {encoding}. If names look wrong, save it as "
                f"UTF-8 or, for towers and pads, give {source.flag}encoding."
            )
            return text, encoding
    raise InputError(f"{source.path}: its encoding is unknown. Save it as UTF-8.")
