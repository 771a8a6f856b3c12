"""The time left until a steadily falling pressure reaches the release limit."""

import itertools
import math
import statistics
from collections import deque

NO_LEAK = 86400.0
_EVERY = 0.25
_PART, _PARTS = 6.0, 6  # the middles of six parts span 30 s
_LEAST_FALL = 2000.0  # Pa over that span
_REFILL = 0.1e5
_REMEMBER_FOR = 3600.0


class Leak:
    """Medians take out a valve's dips. A step fails the test of an even fall. A compressor's cycle is a fall
    that was made good before, so one is forecast only below the pressure at which the last one ended."""

    __slots__ = ("_cut_in", "_cut_in_at", "_limit", "_lowest", "_medians", "_part", "_part_began", "due", "time_left")

    def __init__(self, limit: float, cut_in: float | None) -> None:
        self._limit, self._cut_in = limit, cut_in or math.inf
        self._cut_in_at = math.inf if cut_in else -math.inf
        self._medians: deque[tuple[float, float]] = deque(maxlen=_PARTS)
        self._part: list[float] = []
        self._part_began, self._lowest = 0.0, math.inf
        self.due = -math.inf
        self.time_left: float | None = None

    def sample(self, now: float, pressure: float | None) -> None:
        if pressure is None or now - self.due > _PART:
            self._medians.clear()
            self._part, self.time_left = [], None
        self.due = now + _EVERY
        if pressure is None:
            return
        if self._part and now - self._part_began >= _PART:
            self._medians.append(((self._part_began + now) / 2, statistics.median(self._part)))
            self._part = []
            self._forecast(now)
        if not self._part:
            self._part_began = now
        self._part.append(pressure)

    def _forecast(self, now: float) -> None:
        (first_at, first), (last_at, last) = self._medians[0], self._medians[-1]
        if last > self._lowest + _REFILL:
            if self._lowest > self._limit + _REFILL and self._cut_in_at < math.inf:
                self._cut_in, self._cut_in_at = self._lowest - _REFILL, now
            self._lowest = math.inf
        if len(self._medians) < _PARTS:
            return
        falls = [a - b for (_, a), (_, b) in itertools.pairwise(self._medians)]
        even = (first - last) / len(falls)
        steady = first - last > _LEAST_FALL and all(even / 3 < fall < 2.2 * even for fall in falls)
        if steady or self._lowest < math.inf:
            self._lowest = min(self._lowest, last)
        self.time_left = NO_LEAK
        if steady and (last < self._cut_in or now - self._cut_in_at > _REMEMBER_FOR):
            rate = (first - last) / (last_at - first_at)
            self.time_left = max(0.0, min(NO_LEAK, (last - self._limit) / rate - (now - last_at)))
