"""rule.msgpack: `[code, constants]` in a sealed envelope of at most 256 bytes."""

from __future__ import annotations

from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.formats.rule import Rule

MAX_BYTES = 256
_ENVELOPE = Envelope("polehop-rule", 1, MAX_BYTES, "Copy the rule again from the run that made it.")


def _seal(rule: Rule) -> bytes:
    return _ENVELOPE.seal([rule.code, list(rule.constants)])


def fits(rule: Rule) -> bool:
    return len(_seal(rule)) <= MAX_BYTES


def pack_rule(rule: Rule) -> bytes:
    data = _seal(rule)
    if len(data) > MAX_BYTES:
        raise InputError(f"the rule takes {len(data)} bytes; the limit is {MAX_BYTES}. Use fewer constants.")
    return data


def unpack_rule(data: bytes, source: str) -> Rule:
    match _ENVELOPE.open(data, source):
        case [bytes(code), list(constants)]:
            try:
                return Rule(code, tuple(constants))
            except ValueError as error:
                raise _ENVELOPE.damaged(source, f"the rule is not valid: {error}") from None
    raise _ENVELOPE.damaged(source, "the file holds no rule")


def load_rule(path: Path) -> Rule:
    return unpack_rule(read_bytes(path, MAX_BYTES, "rule file"), str(path))
