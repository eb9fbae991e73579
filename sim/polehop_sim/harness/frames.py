"""Cutting a well-formed stream into frames, so that each can be logged and routed without being decoded."""

_V1, _V2 = 0xFE, 0xFD


def message_id(frame: bytes) -> int:
    return frame[7] | frame[8] << 8 | frame[9] << 16 if frame[0] == _V2 else frame[5]


class Cutter:
    """Skips what cannot start a frame, such as the text that an autopilot prints as it boots."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        data = self._rest + data
        frames, at, size = [], 0, len(data)
        while at + 3 <= size:
            if data[at] not in (_V1, _V2):
                at += 1
                continue
            end = at + data[at + 1] + (8 if data[at] == _V1 else 12 + 13 * (data[at + 2] & 1))
            if end > size:
                break
            frames.append(data[at:end])
            at = end
        self._rest = data[at:]
        return frames
