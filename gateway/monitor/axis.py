"""An axis as the monitor knows it: SI figures, with nothing of where its inputs come from."""

from dataclasses import dataclass

from gateway.sizing.brake import Assumptions, Brake
from gateway.sizing.stop import DEFAULT_MIN_HOLDING_FACTOR


@dataclass(frozen=True)
class Axis:
    name: str
    brake: Brake
    max_stop_distance: float
    inputs: frozenset[str]  # the keys that it has, as tags or constants
    tagged: frozenset[str] = frozenset()  # those of them that are live
    assumptions: Assumptions = Assumptions()  # noqa: RUF009 (frozen)
    confirmed: frozenset[str] = frozenset()  # the assumptions that the configuration spells out
    signed_speed: bool = False
    holding_only: bool = False
    carriage_mass: float = 0.0
    min_mass: float = 0.1
    min_holding_factor: float = DEFAULT_MIN_HOLDING_FACTOR
    travel: tuple[float, float] | None = None
    deadband: float = 0.02
    pressure_deadband: float = 0.1e5
    fill_time: float = 0.5
    standstill_speed: float = 0.002
    drag_time: float = 2.0
    # The longest time from one result to the next. Readings go on ageing for this long.
    horizon: float = 0.0
