"""An autopilot's mission, fence and rally points, and the protocol that writes and reads them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from polehop_runtime.mavlink.codec import Message, mav
from polehop_sim.vehicle.command import ReceivedCommand, command_in
from polehop_sim.vehicle.fence import FENCE_ITEMS

MISSION: int = mav.MAV_MISSION_TYPE_MISSION
FENCE: int = mav.MAV_MISSION_TYPE_FENCE
RALLY: int = mav.MAV_MISSION_TYPE_RALLY
STORED: int = mav.MAV_MISSION_ACCEPTED
MESSAGES = (
    "MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM_INT", "MISSION_CLEAR_ALL",
    "MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_REQUEST",
)  # fmt: skip
_OTHER_ITEMS = {FENCE: FENCE_ITEMS, RALLY: (mav.MAV_CMD_NAV_RALLY_POINT,)}
_ASK_AGAIN_S = 1.0


@dataclass
class Upload:
    opening: Message
    due: int  # the item that it waits for
    last: int
    heard_s: float
    asked_s: float = 0.0
    items: list[ReceivedCommand] = field(default_factory=list)
    current: int | None = None  # the item that was marked as such


class StoredLists(ABC):
    """The lists outlive a reboot."""

    CAPACITY: ClassVar[Mapping[int, int]]
    REQUEST: ClassVar[str]  # the message that asks for an item
    PATIENCE_S: ClassVar[float]  # of silence, before an upload is given up

    def __init__(self, send: Callable[..., None], changed: Callable[[int, int | None], None]) -> None:
        """`changed` hears of the kind of list, and of the item that was marked as current."""
        self._send, self._changed = send, changed
        self.lists: dict[int, list[ReceivedCommand]] = {MISSION: [], FENCE: [], RALLY: []}
        self.upload: Upload | None = None

    @abstractmethod
    def _open(self, now_s: float, message: Message) -> int | None:
        """Begin an upload, or return the reason for refusing it."""

    @abstractmethod
    def _objection(self, item: ReceivedCommand) -> int:
        """`STORED`, or why this cannot be an item of the mission."""

    def _take(self, upload: Upload, item: ReceivedCommand) -> None:
        upload.items.append(item)

    def _finish(self, upload: Upload) -> None:
        self.lists[upload.opening.mission_type] = upload.items
        self._changed(upload.opening.mission_type, upload.current)

    def _clear(self, kind: int) -> int:
        self.lists[kind] = []
        self._changed(kind, 0)
        return STORED

    def hear(self, now_s: float, message: Message) -> None:
        name, kind = message.NAME, message.mission_type
        if name == "MISSION_CLEAR_ALL" and kind == mav.MAV_MISSION_TYPE_ALL:
            self._acknowledge(message, max(map(self._clear, list(self.lists))))
        elif kind not in self.lists:
            self._acknowledge(message, mav.MAV_MISSION_UNSUPPORTED)
        elif name == "MISSION_ITEM_INT":
            self._receive(now_s, message)
        elif name == "MISSION_CLEAR_ALL":
            self._acknowledge(message, self._clear(kind))
        elif name.startswith("MISSION_REQUEST"):
            self._download(message)
        elif name == "MISSION_COUNT" and message.count > self.CAPACITY[kind]:
            self._acknowledge(message, mav.MAV_MISSION_NO_SPACE)
        elif (refusal := self._open(now_s, message)) is not None:
            self._acknowledge(message, refusal)
        elif self.upload:
            self._go_on(now_s, self.upload)

    def advance(self, now_s: float) -> None:
        if (upload := self.upload) is None:
            return
        if now_s - upload.heard_s >= self.PATIENCE_S:
            self._close(upload, mav.MAV_MISSION_OPERATION_CANCELLED)
        elif now_s - upload.asked_s >= _ASK_AGAIN_S:
            self._go_on(now_s, upload)

    def _receive(self, now_s: float, message: Message) -> None:
        upload, kind = self.upload, message.mission_type
        if upload is None or upload.opening.mission_type != kind:
            self._acknowledge(message, mav.MAV_MISSION_ERROR)
        elif message.seq != upload.due:
            self._out_of_turn(message)
        else:
            item, upload.heard_s = command_in(message), now_s
            if kind == MISSION:
                objection = self._objection(item)
            else:
                objection = STORED if item.id in _OTHER_ITEMS[kind] else mav.MAV_MISSION_UNSUPPORTED
            if objection != STORED:
                self._close(upload, objection)
                return
            self._take(upload, item)
            upload.current = message.seq if message.current else upload.current
            upload.due += 1
            self._go_on(now_s, upload)

    def _out_of_turn(self, message: Message) -> None:  # noqa: B027 - by default it is ignored
        pass

    def _go_on(self, now_s: float, upload: Upload) -> None:
        if upload.due > upload.last:
            self._close(upload, STORED)
            self._finish(upload)
        else:
            upload.asked_s = now_s
            self._answer(upload.opening, self.REQUEST, seq=upload.due)

    def _close(self, upload: Upload, result: int) -> None:
        self.upload = None
        self._acknowledge(upload.opening, result)

    def _download(self, message: Message) -> None:
        items = self.lists[message.mission_type]
        if self.upload:
            self._acknowledge(message, mav.MAV_MISSION_DENIED)
        elif message.NAME == "MISSION_REQUEST_LIST":
            self._answer(message, "MISSION_COUNT", count=len(items))
        elif message.seq >= len(items):
            self._acknowledge(message, mav.MAV_MISSION_INVALID_SEQUENCE)
        else:
            item = items[message.seq]
            x, y = item.wire_place()
            self._answer(
                message, "MISSION_ITEM_INT", seq=message.seq, frame=item.frame, command=item.id,
                autocontinue=1, param1=item.p1, param2=item.p2, param3=item.p3, param4=item.p4,
                x=x, y=y, z=item.p7,
            )  # fmt: skip

    def _acknowledge(self, message: Message, result: int) -> None:
        self._answer(message, "MISSION_ACK", type=result)

    def _answer(self, to: Message, name: str, **fields: Any) -> None:
        self._send(
            name,
            target_system=to.from_system,
            target_component=to.from_component,
            mission_type=to.mission_type,
            **fields,
        )
