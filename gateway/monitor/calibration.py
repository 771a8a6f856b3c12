"""Assumptions proposed from measured stops."""

import math
import statistics
from collections.abc import Iterable, Mapping
from typing import Any

from gateway.sizing.brake import Brake

FEWEST_STOPS = 10
_Z = 3.09  # one stop in a thousand lies beyond the bound, for each of delay and force


class TooFewStopsError(Exception):
    pass


def _reach(count: int) -> float:
    """Standard deviations to a prediction bound. Student's t is from its Cornish-Fisher series."""
    v = count - 1
    t = _Z + (_Z**3 + _Z) / (4 * v) + (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / (96 * v**2)
    return (t + (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / (384 * v**3)) * math.sqrt(1 + 1 / count)


def calibrate(stops: Iterable[Mapping[str, Any]], brake: Brake) -> dict[str, Any]:
    recorded = list(stops)
    fitted = [stop for stop in recorded if "sliding_force_n" in stop]
    used = [stop for stop in fitted if not stop["drive_braked"]]
    counts = {"stops": len(used), "drive_braked": len(fitted) - len(used), "without_a_fit": len(recorded) - len(fitted)}
    if len(used) < FEWEST_STOPS:
        raise TooFewStopsError(
            f"{len(used)} usable stops are too few; {FEWEST_STOPS} are needed. Left out: {counts['drive_braked']} in "
            f"which the drive braked, and {counts['without_a_fit']} too short or too coarsely sampled."
        )
    delays, forces = ([stop[key] for stop in used] for key in ("delay_s", "sliding_force_n"))
    longest = max(*delays, statistics.fmean(delays) + _reach(len(used)) * statistics.stdev(delays))
    weakest = min(*forces, statistics.fmean(forces) - _reach(len(used)) * statistics.stdev(forces))
    factor = min(1.0, math.floor(100 * weakest / (brake.count * brake.holding_force)) / 100)
    if factor <= 0:
        raise TooFewStopsError("The stops scatter too widely for a bound. Inspect the brake, and record more.")
    return counts | {
        "mean_delay_s": statistics.fmean(delays),
        "delay_bound_s": longest,
        "mean_sliding_force_n": statistics.fmean(forces),
        "sliding_force_bound_n": weakest,
        "sliding_force_factor": factor,
        "engagement_time_factor": 1.0,
        "signal_delay_s": math.ceil(max(0.0, longest - brake.engagement_time) * 1e3) / 1e3,
    }
