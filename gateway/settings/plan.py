"""An axis's whole configuration, checked: what it is, and where its values come from and go to."""

from collections.abc import Mapping
from dataclasses import dataclass

from gateway.monitor.axis import Axis
from gateway.settings.tags import InputTag, OutputTag

WATCHDOG_TICK = 0.01
# With a tick and a write on top, the heartbeat still advances within 250 ms.
_LONGEST_REFRESH = 0.2


@dataclass(frozen=True)
class AxisPlan:
    axis: Axis
    slot: int | None
    constants: Mapping[str, float]
    inputs: Mapping[str, InputTag]
    outputs: Mapping[str, OutputTag]


def horizon(speed_poll: float | None) -> float:
    """The longest time between two results. The watchdog steps in when a poll is half a period late."""
    refresh = _LONGEST_REFRESH if speed_poll is None else 1.5 * speed_poll + WATCHDOG_TICK
    return min(refresh, _LONGEST_REFRESH) + WATCHDOG_TICK
