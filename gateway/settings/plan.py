"""An axis's whole configuration, checked: what it is, and where its values come from and go to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from gateway.monitor.axis import LONGEST_HORIZON, Axis
from gateway.settings.tags import InputTag, OutputTag

WATCHDOG_TICK = 0.01


@dataclass(frozen=True)
class AxisPlan:
    axis: Axis
    slot: int | None
    constants: Mapping[str, float]
    inputs: Mapping[str, InputTag]
    outputs: Mapping[str, OutputTag]


def horizon(speed_poll: float | None) -> float:
    """The longest time between two results. The watchdog steps in when a poll is half a period late."""
    return min(1.5 * (speed_poll or math.inf) + 2 * WATCHDOG_TICK, LONGEST_HORIZON)
