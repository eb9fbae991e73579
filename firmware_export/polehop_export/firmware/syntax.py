"""Python values as C. Only numbers get there: no text of the user's is ever written into the source."""

import math
import textwrap
from collections.abc import Iterable, Mapping

Value = bool | int | float | str | Mapping[str, "Value"] | tuple["Value", ...]  # a str is C already

_WIDTH = 110


def literal(value: Value) -> str:
    """A constant or an initialiser. A double's shortest decimal form reads back as the same bits."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return "UNKNOWN" if math.isnan(value) else "ENDLESS" if value > 0 else "-ENDLESS"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f".{name}={literal(field)}" for name, field in value.items()) + "}"
    if isinstance(value, tuple):
        return "{" + ", ".join(map(literal, value)) + "}"
    return str(value)


def defines(values: Mapping[str, Value]) -> str:
    texts = {name: literal(value) for name, value in values.items()}
    return "".join(
        f"#define {name} {f'({text})' if text[0] == '-' else text}\n" for name, text in texts.items()
    )


def definition(declaration: str, content: Mapping[str, Value] | Iterable[Value]) -> str:
    """A struct from a mapping, or an array. C has no empty array, so that gets one unused entry."""
    if isinstance(content, Mapping):
        lines = [f".{name} = {literal(value)}," for name, value in content.items()]
    else:
        entries = [literal(value) + "," for value in content] or ["0,"]
        lines = entries if entries[0][0] == "{" else [" ".join(entries)]
    filled = (textwrap.fill(line, _WIDTH, initial_indent="    ", subsequent_indent="    ") for line in lines)
    return f"{declaration} = {{\n" + "\n".join(filled) + "\n};\n"
