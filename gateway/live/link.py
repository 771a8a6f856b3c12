"""The state of a connection to a controller, a broker or a database."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

HEARTBEAT_STILL = "the PLC's heartbeat stands still"
REACTION_BOUNDS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0)


@dataclass(eq=False)
class Link:
    """`connected` is None until the first attempt ends. Causes are plain words, free of secrets."""

    name: str
    role: Literal["device", "uplink"]
    protocol: str
    address: str
    on_change: Callable[["Link"], None]
    connected: bool | None = None
    cause: str = ""  # of the last error, kept after recovery
    errors: int = 0
    connects: int = 0
    round_trip: float | None = None
    details: dict[str, str] = field(default_factory=dict)  # such as a granted sampling interval
    reaction_counts: list[int] = field(default_factory=lambda: [0] * (len(REACTION_BOUNDS) + 1))
    reaction_sum: float = 0.0
    behind: bool = False  # its last cycle took well over its poll
    is_frozen: Callable[[], bool] = lambda: False  # it answers, but its heartbeat stands still

    @property
    def state(self) -> str:
        if self.connected:
            return "frozen" if self.is_frozen() else "up"
        return "connecting" if self.connected is None else "down"

    def up(self) -> None:
        if not self.connected:
            self.connected = True
            self.connects += 1
            self.on_change(self)

    def down(self, cause: str) -> None:
        self.error(cause)
        self.round_trip, self.behind = None, False
        if self.connected is not False:
            self.connected = False
            self.on_change(self)

    def error(self, cause: str) -> None:
        """A request failed, whether or not the link did."""
        self.errors += 1
        self.cause = cause

    def reacted(self, seconds: float) -> None:
        """The time from a reading's arrival to the write of its result."""
        self.reaction_counts[bisect.bisect_left(REACTION_BOUNDS, seconds)] += 1
        self.reaction_sum += seconds

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "role": self.role,
            "protocol": self.protocol,
            "address": self.address,
            "state": self.state,
            "cause": HEARTBEAT_STILL if self.state == "frozen" else self.cause,
            "errors": self.errors,
            "connects": self.connects,
            "round_trip_s": self.round_trip,
            "details": dict(self.details),
        }
