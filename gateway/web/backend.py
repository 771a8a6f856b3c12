"""What the web server shows and acts on."""

from dataclasses import dataclass
from typing import Protocol

from gateway.alarms.manager import Alarms
from gateway.live.hub import Hub
from gateway.upkeep import Upkeep
from gateway.users import UserStore


class FaultPanel(Protocol):
    """Only the demo has one."""

    def faults(self) -> list[dict[str, object]]: ...

    def set_fault(self, name: str, active: bool) -> None: ...


@dataclass(frozen=True)
class Backend:
    hub: Hub
    alarms: Alarms
    users: UserStore
    upkeep: Upkeep
    demo: FaultPanel | None = None
