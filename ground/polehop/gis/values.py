"""Numbers, angles and lengths as people type them. What cannot be read raises ValueError with the reason."""

import math
import re
import unicodedata

from polehop.gis import vocabulary
from polehop.gis.records import FOOT_M, Value

_BLANKS = {
    "", "-", "--", "–", "—", "na", "n/a", "#n/a", "null", "none", "nan", "\\n", "<null>", "?", "n.a.", "n/d",
    "k.a.", "tbd", "unknown", "not available",
}  # fmt: skip
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_USUAL = re.compile(r"-?[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,20}))?")  # has no other reading
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"{_PART}(?:[°d: -]+{_PART}(?:['m: -]+{_PART})?)?[°'\" ]*")
_LOOKALIKES = str.maketrans("−–º˚′’‘´`″”“", "--°°'''''\"\"\"")
_OTHER_MARKS = {
    "[度도]": "°", "[分분]": "'", "[秒초]": '"', r"с\. ?ш\.?|北[纬緯]": "N", r"ю\. ?ш\.?|南[纬緯]": "S",
    r"в\. ?д\.?|东经|東[経經]": "E", r"з\. ?д\.?|西[经経經]": "W",
}  # fmt: skip
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))


def text_of(value: Value) -> str:
    """A cell as text: a spreadsheet's 17.0 is "17", and its ="007" is "007"."""
    if not isinstance(value, str):
        return str(int(value)) if float(value).is_integer() else repr(value)
    text = value if value.isascii() else unicodedata.normalize("NFC", value.translate(_INVISIBLE))
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_blank(value: Value) -> bool:
    return text_of(value).lower() in _BLANKS


def _tidy(text: str) -> str:
    text = text_of(text)
    if len(text) > 64:
        raise ValueError("is too long for a number")
    return unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).lstrip("'")


def decimal_mark_of(value: Value) -> str:
    """The decimal mark of a number in text, where it can be nothing else; otherwise empty."""
    if not isinstance(value, str) or _EITHER_WAY.fullmatch(value):
        return ""
    found = re.search(r"([.,])\d+\D{0,3}$", value[-40:])
    return found[1] if found and value.count(found[1]) == 1 else ""


def may_be_thousands(texts: list[str], decimal_mark: str) -> str:
    """A number such as 1.234 among others such as 987, which its decimal mark would make far too small."""
    small = [text for text in texts if re.fullmatch(rf"[1-8]{re.escape(decimal_mark)}\d{{3}}", text)]
    return small[0] if decimal_mark and small and any(re.fullmatch(r"[5-9]\d\d", t) for t in texts) else ""


def number(value: Value, decimal_mark: str = ".") -> float:
    if isinstance(value, str) and _USUAL.fullmatch(value):
        return float(value)
    if isinstance(value, str):
        text = _tidy(value)
        grouped, either_way = _GROUPED.fullmatch(text), _EITHER_WAY.fullmatch(text)
        if either_way and not decimal_mark:
            raise ValueError("could have decimals or thousands. Save it without separators of thousands")
        if grouped and not (either_way and either_way[1] == decimal_mark):
            text = text.replace(grouped[1], "")
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text):
            raise ValueError("is not a number. Correct it")
        value = float(text)
    if not math.isfinite(value):
        raise ValueError("is not a number. Correct it")
    return value


def without_unit(value: Value) -> tuple[Value, float | None]:
    """The number in a length such as "25 m" or "80 ft", and the metres in its own unit if it names one."""
    if isinstance(value, str) and (both := re.fullmatch(r"(\d+)'[ -]*(\d\d?)(\"|'')", _tidy(value))):
        return int(both[1]) + int(both[2]) / 12, FOOT_M
    found = re.search(r"([^\W\d]+\.?|')$", text := _tidy(value)) if isinstance(value, str) else None
    unit_m = found and (FOOT_M if found[1] == "'" else vocabulary.unit_m(found[1]))
    return (text[: found.start()], unit_m) if found and unit_m else (value, None)


def metres(value: Value, decimal_mark: str, unit_m: float) -> float:
    value, own_unit_m = without_unit(value)
    return number(value, decimal_mark) * (own_unit_m or unit_m)


def _in_latin_marks(angle: str) -> str:
    if not angle.isascii():
        for mark, latin in _OTHER_MARKS.items():
            angle = re.sub(mark, latin, angle)
    return angle


def hemisphere(value: Value) -> str:
    """The letter before or after an angle, if any."""
    text = text_of(value).upper()
    return next((letter for letter in (text[:1], text[-1:]) if letter and letter in "NSEWO"), "")


def degrees(value: Value) -> float:
    """An angle in decimal degrees, or in degrees, minutes and seconds, with a sign or a hemisphere."""
    if not isinstance(value, str) or _USUAL.fullmatch(value):
        return number(value)
    text = _in_latin_marks(_tidy(value))
    if _PLAIN.fullmatch(text.replace(",", ".")):
        return number(float(text.replace(",", ".")))
    if re.fullmatch(r"[\d.,+ -]+d[\d., ]+m[\d., ]+s ?[NSEWO]?", text):
        text = text.replace("s", '"', 1)  # seconds, not south
    letter = hemisphere(text)
    if letter == "O":
        raise ValueError("has an O, which is east in German and west in French or Spanish. Write E or W")
    text = text.strip(letter + letter.lower() + " ")
    parts = _SEXAGESIMAL.fullmatch(text.removeprefix("-").removeprefix("+").strip())
    if not parts or (text.startswith("-") and letter in ("N", "E")):
        raise ValueError("is not an angle. Write it like 47.2175 or 47°13'03\"N")
    given = [float(part.replace(",", ".")) for part in parts.groups() if part]
    if any(part >= 60 for part in given[1:]) or not all(part.is_integer() for part in given[:-1]):
        raise ValueError("has impossible minutes or seconds. Correct it")
    size = sum(part / 60**i for i, part in enumerate(given))
    return -size if text.startswith("-") or letter in ("S", "W") else size
