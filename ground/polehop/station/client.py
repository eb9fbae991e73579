"""Finds the UAVs on some links, asks for their status and gives them an order."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.codec import Message, Reader, Signer, Writer, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order, Status

# Not 255, and not a ground station's type: an autopilot would run its failsafe when this command ends.
SYSTEM = 249
_REPEAT_S = 0.7
_NOTES_AT_ONCE = 8
_SIGNING_EPOCH_S = 1_420_070_400  # 2015, from which MAVLink counts in steps of 10 µs


@dataclass
class Contact:
    link: links.Link
    status: Status | None = None
    result: int | None = None  # of the order
    status_is_stale: bool = True  # it was given before the order's result
    notes: dict[int, str] = field(default_factory=dict)  # about its set-up, by number

    @property
    def answered(self) -> bool:
        return self.result not in (None, mav.MAV_RESULT_TEMPORARILY_REJECTED)

    @property
    def unread_notes(self) -> list[int]:
        count = self.status.notes if self.status else 0
        return [number for number in range(1, count + 1) if number not in self.notes]


class GroundStation:
    """An order goes to each companion by name, and only once that has been heard.

    An autopilot takes a broadcast, or a command for a component it has not heard, as meant for itself. So
    an order goes in the form that autopilots ignore, unless the companion is too old to know it.
    """

    def __init__(self, opened: Sequence[links.Link], key: bytes | None, wanted: Collection[int]) -> None:
        """With no UAV numbers `wanted`, it is after the whole fleet."""
        signer = Signer(key, int((time.time() - _SIGNING_EPOCH_S) * 1e5)) if key else None
        self._writer = Writer(SYSTEM, mav.MAV_COMP_ID_MISSIONPLANNER, signer)
        self._readers = {link: Reader(("HEARTBEAT", "TUNNEL", "COMMAND_ACK")) for link in opened}
        self._wanted = wanted
        self._order: Order | None = None
        self._minutes = 0.0
        self._wants_notes = False
        self._spoke_s = -math.inf
        self.autopilots: dict[int, Message] = {}  # the last heartbeat of each
        self.contacts: dict[int, Contact] = {}

    @property
    def statuses(self) -> dict[int, Status]:
        return {number: contact.status for number, contact in sorted(self.contacts.items()) if contact.status}

    @property
    def missing(self) -> list[int]:
        statuses = self.statuses
        fleet_size = max((status.fleet_size for status in statuses.values()), default=0)
        return sorted(set(self._wanted or range(1, fleet_size + 1)) - statuses.keys())

    def find(self, seconds: float) -> None:
        self._talk(seconds, self._has_found_all)

    def give(self, order: Order, seconds: float, keep_looking: bool, minutes: float = 0.0) -> None:
        """Repeat an order until each UAV has answered it, and has told its status since."""

        def is_over() -> bool:
            contacts = [self.contacts[number] for number in self.statuses]
            answered = all(contact.answered and not contact.status_is_stale for contact in contacts)
            return answered and (self._has_found_all() or not keep_looking)

        self._order, self._minutes, self._spoke_s = order, minutes, -math.inf
        self._talk(seconds, is_over)

    def read_notes(self, seconds: float) -> None:
        self._order, self._wants_notes, self._spoke_s = None, True, -math.inf
        self._talk(seconds, lambda: not any(contact.unread_notes for contact in self.contacts.values()))

    def _has_found_all(self) -> bool:
        return bool(self.statuses) and not self.missing

    def _talk(self, seconds: float, is_over: Callable[[], bool]) -> None:
        until_s = time.monotonic() + seconds
        while not is_over() and time.monotonic() < until_s:
            for link, reader in self._readers.items():
                for message in reader.feed(link.receive()):
                    self._hear(link, message)
            if time.monotonic() - self._spoke_s >= _REPEAT_S:
                self._speak()
            links.wait(list(self._readers), 0.05)

    def _speak(self) -> None:
        self._spoke_s = time.monotonic()
        for link in self._readers:  # routers forward answers only to those they have heard
            link.send(
                self._writer.encode("HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_INVALID, mavlink_version=3)
            )
        for number, contact in self.contacts.items():
            self._ask(number, contact)

    def _ask(self, number: int, contact: Contact) -> None:
        if self._order and contact.status and not contact.answered:
            encode = orders.encode_own if contact.status.takes_own_form else orders.encode
            contact.link.send(
                encode(self._writer, self._order, number, contact.status.challenge, self._minutes)
            )
        elif self._wants_notes:
            for note in contact.unread_notes[:_NOTES_AT_ONCE]:
                contact.link.send(orders.ask_for_note(self._writer, number, note))
        elif contact.status_is_stale:
            contact.link.send(orders.encode(self._writer, Order.STATUS, number))

    def _hear(self, link: links.Link, message: Message) -> None:
        number = message.from_system
        if self._wanted and number not in self._wanted:
            return
        if message.from_component == AUTOPILOT and message.NAME == "HEARTBEAT":
            self.autopilots[number] = message
        if message.from_component != COMPANION:
            return
        if self._writer.signer:  # to catch up with a station whose clock is ahead of this one's
            self._writer.signer.verify(message.raw)
        if number not in self.contacts:
            self.contacts[number] = Contact(link)
            self._ask(number, self.contacts[number])
        contact = self.contacts[number]
        if message.NAME == "HEARTBEAT" or message.target_system != SYSTEM:
            return
        if message.NAME == "TUNNEL":
            if note := orders.unpack_note(message.payload):
                contact.notes[note[0]] = note[1]
            elif status := orders.unpack_status(message.payload):
                is_first, contact.status, contact.status_is_stale = contact.status is None, status, False
                if is_first:
                    self._ask(number, contact)
        elif (
            self._order and message.command in (self._order.command, orders.OWN_FORM) and not contact.answered
        ):
            contact.result, contact.status_is_stale = message.result, True
            contact.link.send(orders.encode(self._writer, Order.STATUS, number))
