"""What a recorded trace says of one stop, and how sure that is."""

import itertools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

_LONGEST_STEP = 0.15
_FEWEST_STEPS = 3


class Sample(NamedTuple):
    time: float
    speed: float
    position: float | None


class Measured(NamedTuple):
    distance: float
    uncertainty: float
    time: float
    doubt: str  # why it cannot count as passed
    travel: list[float]  # from the e-stop, for each sample


def measure(
    trace: Sequence[Sample], edge: tuple[float, float], rest_at: float, stop_time: float, tolerance: float
) -> Measured:
    """`edge` is the span in which the e-stop came; the trace starts just before it."""
    steps = list(itertools.pairwise(trace))
    spans = [after.time - before.time for before, after in steps]
    by_position = all(sample.position is not None for sample in trace)
    if by_position:
        path = [sample.position or 0.0 for sample in trace]
    else:
        path = [0.0, *itertools.accumulate((a.speed + b.speed) / 2 * (b.time - a.time) for a, b in steps)]
    began = sum(edge) / 2
    origin = path[0] + trace[0].speed * (began - trace[0].time)
    if by_position:  # its own direction, in case the speed is only a magnitude
        origin = path[0] + (path[1] - path[0]) / spans[0] * (began - trace[0].time)
    travel = [place - origin for place in path]
    distance = max(map(abs, travel[1:]))
    uncertainty = (
        max(abs(trace[0].speed), abs(trace[1].speed)) * (max(edge[1], trace[1].time) - min(edge[0], trace[0].time)) / 2
    )
    if not by_position:  # between two samples the speed may have changed at once, or at the last moment
        uncertainty += sum(abs(b.speed - a.speed) * (b.time - a.time) for a, b in steps) / 2 + tolerance * distance
    usual, doubt = statistics.median(spans), ""
    if usual > _LONGEST_STEP or usual * _FEWEST_STEPS > stop_time:
        doubt = f"samples {usual * 1e3:.0f} ms apart are too slow for this stop"
    elif max(spans) > min(_LONGEST_STEP, max(4 * usual, 0.05)):
        doubt = f"there is a gap of {max(spans) * 1e3:.0f} ms in its data"
    return Measured(distance, uncertainty, max(0.0, rest_at - began), doubt, travel)


class Braking(NamedTuple):
    delay: float  # of a brake that came on at once, and would leave the same trace
    deceleration: float
    pull: float  # of gravity along the motion
    drive_braked: bool


def fit_braking(
    trace: Sequence[Sample], travel: Sequence[float], began: float, slope: float, least_delay: float
) -> Braking | None:
    """A line through the braking, and where it meets the free motion before it. `slope` is gravity's pull forward."""
    speeds = [abs(sample.speed) for sample in trace]
    peak = max(range(len(trace)), key=speeds.__getitem__)
    extent = max(map(abs, travel))
    if not extent or max(travel[1:]) > 0.05 * extent > 0 > -0.05 * extent > min(travel[1:]):
        return None  # it turned round
    if trace[0].position is not None or trace[peak].speed < 0:
        pull = slope * math.copysign(1.0, travel[-1])
    else:  # the speed may be a magnitude; a load that gains speed is falling
        pull = abs(slope) if speeds[peak] > speeds[0] + abs(slope) * least_delay / 4 else -abs(slope)
    top = speeds[0] + min(0.0, pull) * 2 * least_delay if pull < 0 else speeds[peak]
    tail = itertools.takewhile(lambda at: speeds[at] > 0.08 * top, range(peak, len(trace)))
    line = [(trace[at].time - began, speeds[at]) for at in tail if speeds[at] < 0.85 * top]
    if len(line) < 3:
        return None
    gradient, intercept = statistics.linear_regression([time for time, _ in line], [speed for _, speed in line])
    if gradient >= min(0.0, pull):
        return None
    delay = (intercept - speeds[0]) / (pull - gradient)
    return Braking(delay, -gradient, pull, delay < least_delay / 2)
