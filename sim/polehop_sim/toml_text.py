"""TOML as scenarios and fleet files hold it, within what a parser can be trusted with."""

import re
import tomllib
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError

MAX_KEY_PARTS = 16  # the parser's memory grows with the square of their number
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_KEY_PARTS}}}")


def parse_toml(text: str, path: Path, fix: str) -> dict[str, Any]:
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: a key has over {MAX_KEY_PARTS} dotted parts. Shorten it.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        problem = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:200]
        raise InputError(f"{path}: not valid TOML: {problem}. {fix}") from None
