"""The rule that a user names: a formula, a file, a run's folder or a stock rule."""

import os
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_format import load_rule, pack_rule
from polehop_runtime.formats.rule_text import MAX_CHARACTERS, parse_rule
from polehop_trainer.stock_rules import FOLLOWER, HAND_WRITTEN, NEAREST_FIRST, general_rule

_NAMED = {"follower": FOLLOWER, "hand-written": HAND_WRITTEN, "nearest-first": NEAREST_FIRST}
_TEXT_SUFFIXES = (".txt", ".rule")


def read_rule(argument: str, with_plan: bool = True) -> Rule:
    """The rule that `--rule` gives, in any of its forms."""
    path = Path(argument)
    if argument == "general":
        return general_rule(with_plan)
    if argument in _NAMED:
        return _NAMED[argument]
    if argument and os.path.isdir(argument):  # noqa: PTH112 (Path raises on a formula too long for a name)
        return load_rule(path / "rule.msgpack")
    if path.suffix.lower() in _TEXT_SUFFIXES:
        rule = parse_rule(_text_of(path), str(path))
    elif path.suffix == ".msgpack" or os.path.isfile(argument):  # noqa: PTH113
        return load_rule(path)
    else:
        rule = parse_rule(argument, "--rule")
    pack_rule(rule)  # refuse one that cannot be shipped before any work is spent on it
    return rule


def _text_of(path: Path) -> str:
    data = read_bytes(path, 4 * MAX_CHARACTERS, "rule file")
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not text in UTF-8. Save the formula as UTF-8.") from None
