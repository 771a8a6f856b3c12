"""Release air, and motion against a brake that is not released."""

import math

from gateway.monitor.axis import Axis


class Air:
    """`low`, `brake_set` and `dragging` are None while their inputs do not tell."""

    __slots__ = (
        "_filled_at",
        "_last",
        "_stopped_by",
        "_timer",
        "_was_low",
        "axis",
        "brake_set",
        "checked",
        "dragging",
        "low",
    )

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.checked = False  # whether the pressure should be up now
        self.low: bool | None = None
        self.brake_set: bool | None = None
        self.dragging: bool | None = None
        self._was_low = False
        self._filled_at = -math.inf  # no fill time is granted unless the command was seen to rise
        self._stopped_by = -math.inf
        self._timer = 0.0
        self._last: float | None = None

    def update(
        self, now: float, speed: float | None, pressure: float | None, release: float | None, stop_time: float
    ) -> None:
        axis = self.axis
        if "release_command" not in axis.inputs:
            release = 1.0
        low = self.low = self._is_low(now, pressure, release)
        if low is not None:
            self._was_low = low
        brake_set = True if release == 0 else low
        if brake_set and self.brake_set is False and stop_time < math.inf:
            moving = speed is not None and abs(speed) > axis.standstill_speed
            self._stopped_by = now + stop_time if moving else now
        self.brake_set = brake_set
        self._time_drag(now, speed)

    def _is_low(self, now: float, pressure: float | None, release: float | None) -> bool | None:
        axis, self.checked = self.axis, False
        if release is None:
            self._filled_at = min(self._filled_at, now + axis.fill_time)
            return None
        if not release:
            self._filled_at = math.inf
            return False
        if self._filled_at == math.inf:
            self._filled_at = now + axis.fill_time
        limit = axis.brake.release_pressure
        if limit is None or now < self._filled_at:
            return False
        self.checked = True
        if pressure is None:
            return None
        # A hair under the full deadband, so that 5.6 bar clears however it was rounded.
        return pressure < (limit + axis.pressure_deadband * 0.9999 if self._was_low else limit)

    def _time_drag(self, now: float, speed: float | None) -> None:
        """The timer runs up to the alarm and all the way down again, which is its deadband."""
        axis, last = self.axis, self._last
        if speed is None or self.brake_set is None:
            self._last = self.dragging = None
            return
        self._last = now
        if last is not None:
            if self.brake_set and abs(speed) > axis.standstill_speed:
                self._timer = min(axis.drag_time, self._timer + max(0.0, now - max(last, self._stopped_by)))
            elif self._timer:
                self._timer = max(0.0, self._timer - (now - last))
        self.dragging = self._timer > 0

    @property
    def drag_time_reached(self) -> bool:
        return self._timer >= self.axis.drag_time
