"""Finds the protocols. A protocol's stack is imported only once a device needs it."""

import importlib
import pkgutil
from functools import cache

from gateway import devices
from gateway.devices.base import Device
from gateway.live.hub import Hub
from gateway.settings.device import DeviceSettings, Protocol


@cache
def _folders() -> dict[str, tuple[str, Protocol]]:
    found: dict[str, tuple[str, Protocol]] = {}
    for module in pkgutil.iter_modules(devices.__path__, f"{devices.__name__}."):
        if module.ispkg:
            protocol: Protocol = importlib.import_module(f"{module.name}.settings").PROTOCOL
            found |= dict.fromkeys(protocol.names, (module.name, protocol))
    return found


def protocols() -> dict[str, Protocol]:
    return {name: protocol for name, (_, protocol) in _folders().items()}


def build_device(name: str, settings: DeviceSettings, hub: Hub) -> Device:
    folder, _ = _folders()[settings.protocol]
    device: Device = importlib.import_module(f"{folder}.device").build(name, settings, hub)
    return device
