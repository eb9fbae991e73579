"""What the telemetry streams read from an embedded autopilot."""

from typing import ClassVar, Protocol

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Writer
from polehop_sim.vehicle.aim import Pointing
from polehop_sim.vehicle.auto import Auto
from polehop_sim.vehicle.battery import Battery
from polehop_sim.vehicle.body import Body
from polehop_sim.vehicle.flight import Activity, Controller


class Readings(Protocol):
    AUTOPILOT: ClassVar[int]
    number: int
    writer: Writer
    outbox: list[bytes]
    body: Body
    battery: Battery
    rated: UavType
    flight: Controller
    aim: Pointing
    auto: Auto
    second_charge: float | None
    now_s: float
    boot_ms: int
    mode: int
    armed: bool
    has_fix: bool
    knows_position: bool
    uncounted_wh: float

    @property
    def activity(self) -> Activity: ...

    @property
    def counted_mah(self) -> float: ...

    @property
    def tilts(self) -> bool: ...

    def percent(self) -> int: ...

    def system_status(self) -> int: ...

    def looks_ready(self) -> bool: ...

    def to_e7(self, x: float, y: float) -> tuple[int, int]: ...

    def place_e7(self) -> tuple[int, int]: ...
