"""What is remembered of an axis across restarts: counters, its latch and its latest stops."""

import statistics
from dataclasses import dataclass, field
from typing import Any

_KEPT_STOPS = 5
_BASELINE, _RECENT = 10, 5


@dataclass
class History:
    """Its fields are the stored format. Times are Unix times."""

    long_stop: bool = False
    estops: int = 0
    holding_cycles: int = 0
    energy_j: float = 0.0
    energy_exceeded: bool = False
    serviced_at: float | None = None
    tested_at: float | None = None
    shares: list[float] = field(default_factory=list)  # measured over predicted: the first stops, then the latest
    stops: list[dict[str, Any]] = field(default_factory=list)
    guide_travel_m: float = 0.0
    guide_used: list[float] = field(default_factory=list)  # the share of each block's life

    def add_stop(self, record: dict[str, Any], *, dynamic: bool) -> None:
        self.stops = [*self.stops, record][-_KEPT_STOPS:]
        self.long_stop |= record["outcome"] == "longer"
        self.estops += dynamic
        self.energy_j += record["energy_j"]
        measured, predicted = record["measured_distance_mm"], record["predicted_distance_mm"]
        if dynamic and measured and predicted and not record.get("drive_braked"):
            self.shares.append(measured / predicted)
            del self.shares[_BASELINE:-_RECENT]

    def trend_rising(self) -> bool:
        """The latest stops are 15 % longer than the first since the service, and clear of their scatter."""
        if len(self.shares) < _BASELINE + _RECENT:
            return False
        first, rise = self.shares[:_BASELINE], statistics.median(self.shares[_BASELINE:])
        return rise - statistics.fmean(first) > max(0.15 * statistics.fmean(first), 2.5 * statistics.stdev(first))

    def service(self, at: float) -> None:
        self.estops, self.holding_cycles, self.energy_j, self.shares = 0, 0, 0.0, []
        self.energy_exceeded, self.serviced_at = False, at
