"""The part of pymavlink's dialect that the runtime reads: constants and message layouts.

A bundle holds source, to suit any Python, and compiles it at every start. The whole dialect would take more
memory for that than the runtime is allowed altogether.
"""

from polehop_runtime.mavlink.codec import mav

_HEAD = '''"""Constants and layouts from pymavlink's ardupilotmega dialect. See licences/pymavlink.txt."""
from struct import Struct
from types import SimpleNamespace

mavlink_map = {}


def _message(id, msgname, crc_extra, layout, fields):
    mavlink_map[id] = SimpleNamespace(
        id=id, msgname=msgname, crc_extra=crc_extra, unpacker=Struct(layout), ordered_fieldnames=fields
    )

'''


def dialect_source() -> str:
    constants = (f"{name} = {value}" for name, value in vars(mav).items() if _is_constant(name, value))
    messages = (
        f"_message{(kind.id, kind.msgname, kind.crc_extra, kind.unpacker.format, kind.ordered_fieldnames)}"
        for kind in mav.mavlink_map.values()
    )
    return "\n".join([_HEAD, *messages, *constants, ""])


def _is_constant(name: str, value: object) -> bool:
    return name[0].isupper() and type(value) is int and name != "MAVLINK_IGNORE_CRC"  # that one is a setting
