"""Evaluates the axes that no fresh data has, and notices when the gateway falls behind."""

import asyncio
import time
from collections.abc import Callable

from gateway.live.hub import Hub
from gateway.live.part import Part
from gateway.settings.plan import WATCHDOG_TICK

_AXES_AT_A_TIME = 16
_WINDOW = 3.0
# The share of a core that the loop uses, and the mean time between ticks: to set the warning, and to keep it.
_BUSY, _STILL_BUSY = 0.95, 0.85
_LATE, _STILL_LATE = 0.1, 0.05


class Watchdog(Part):
    def __init__(self, hub: Hub, on_tick: Callable[[], None] = lambda: None) -> None:
        self._hub, self._on_tick = hub, on_tick

    async def run(self) -> None:
        hub = self._hub
        since, cpu_since, ticks = hub.clock(), time.thread_time(), 0
        while True:
            now = hub.ticked_at = hub.clock()
            for count, axis in enumerate([axis for axis in hub.axes.values() if axis.due <= now], 1):
                axis.current()
                if count % _AXES_AT_A_TIME == 0:
                    await asyncio.sleep(0)
            hub.dispatch()
            self._on_tick()
            ticks += 1
            if (elapsed := now - since) >= _WINDOW:
                cpu = time.thread_time()
                busy, late = (_STILL_BUSY, _STILL_LATE) if hub.site.overloaded else (_BUSY, _LATE)
                hub.site.overloaded = (cpu - cpu_since) / elapsed > busy or elapsed / ticks > late
                since, cpu_since, ticks = now, cpu, 0
            await asyncio.sleep(WATCHDOG_TICK)
