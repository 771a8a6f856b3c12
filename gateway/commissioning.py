"""Tries a configuration's tags once, with no gateway running."""

import asyncio
import contextlib
import math
from typing import Any

from gateway.config import Config
from gateway.devices.base import Finding
from gateway.devices.registry import build_device
from gateway.live.control import claim
from gateway.live.hub import Hub
from gateway.logs import quiet_libraries
from gateway.monitor.readings import INDEX, INPUTS

# In SI: the range of most machines, and what a value outside it often is.
_LIKELY = {
    "mass": (0.0, 5000.0, "grams"),
    "speed": (-6.0, 6.0, "mm/s or m/min"),
    "orientation": (-math.tau, math.tau, "tenths of a degree, or degrees taken for radians"),
    "pressure": (1e5, 12e5, "MPa, kPa, psi or raw counts"),
}


def idle_hub(config: Config) -> Hub:
    """Every axis, unknown for good: nothing that is written from it can say OK."""
    hub = Hub(config.gateway.name, config.gateway.data_dir)
    for plan in config.axes.values():
        hub.add_axis(plan).withdraw("the gateway is not running")
    return hub


def try_devices(config: Config, *, write: bool) -> list[tuple[str, Finding]]:
    async def in_turn() -> list[tuple[str, Finding]]:
        hub, findings = idle_hub(config), list[tuple[str, Finding]]()
        for name, settings in config.devices.items():
            device = build_device(name, settings, hub)
            device.bind(hub.axes.values())
            try:
                findings += [(name, finding) for finding in await device.probe(write=write)]
            finally:
                await device.stop()
        return findings

    quiet_libraries()
    with contextlib.ExitStack() as stack:
        if write:  # a running gateway's outputs are its own
            stack.callback(claim(config.gateway.data_dir).release)
        return asyncio.run(in_turn())


def finding_json(found: tuple[str, Finding]) -> dict[str, Any]:
    device, finding = found
    reading, hints = finding.reading, list(finding.hints)
    spec = INPUTS[INDEX[finding.key]] if reading else None
    if reading and finding.key in _LIKELY:
        low, high, other = _LIKELY[finding.key]
        if reading.quality == "implausible" or (reading.value and not low <= reading.value <= high):
            hints.append(f"This is an unlikely {finding.key}. Check its unit: it may be {other}.")
    return {
        "device": device,
        **{key: getattr(finding, key) for key in ("axis", "key", "address", "ok", "raw", "remark")},
        "value": reading.value * spec.per_si if reading and spec and reading.value is not None else None,
        "unit": spec.unit if spec else "",
        "quality": reading.quality.value if reading else "good" if finding.ok else "failed",
        "round_trip_s": finding.round_trip,
        "hints": hints,
    }
