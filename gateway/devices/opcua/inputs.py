"""Keeps a device's inputs current.

A subscription tells of changes quickly, but its silence proves nothing: servers drop notifications while their
keep-alives go on. So every node is also read, three times within `stale_after`, and only a read or a
notification for that very node extends a value's life.
"""

import asyncio
import contextlib
import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

from asyncua import ua

from gateway.devices.base import Device
from gateway.devices.opcua.session import NAMESPACES, Session, value_of
from gateway.devices.opcua.settings import Element, OpcUaSettings
from gateway.live.axis import LiveAxis, Source
from gateway.live.link import HEARTBEAT_STILL
from gateway.monitor.readings import Quality

_SERVER_TIME = ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)
_AXES_AT_A_TIME = 25


def number_in(value: ua.DataValue, tag: Element) -> float | str:
    """The tag's number, or why there is none."""
    found = value_of(value)
    if tag.index is not None and isinstance(found, list):
        found = found[tag.index] if tag.index < len(found) else f"the array has only {len(found)} elements"
    elif isinstance(found, list):
        return "it is an array; add index = 0 for its first element"
    elif found is None:
        status = value.StatusCode
        return f"the server says {status.name}" if status and status.value else "it has no value"
    elif tag.index is not None:
        return "it is not an array; remove index"
    elif not isinstance(found, int | float):
        return "it is a structure or text, not a number; map one of its members"
    return found if isinstance(found, int | float) else str(found)[:60]


@dataclass(slots=True)
class _Item:
    tag: Element
    node: ua.NodeId
    source: Source | None  # None for the heartbeat
    value: float | str = "not read yet"
    confirmed_at: float = -math.inf
    monitored: bool = False
    unannounced: bool = False  # a read found a change of which no notification has told


class Follower:
    """For one set of tags on one session."""

    def __init__(self, device: Device, settings: OpcUaSettings, session: Session) -> None:
        self._device, self._settings, self._session = device, settings, session
        wanted: list[tuple[Element, Source | None]] = [(settings.heartbeat, None)] if settings.heartbeat else []
        wanted += [(cast(Element, source.tag), source) for source in device.sources]
        self._items = [_Item(tag, session.resolve(tag.node), source) for tag, source in wanted]
        self._by_axis: dict[LiveAxis, list[_Item]] = {}
        for item in self._items:
            if item.source:
                self._by_axis.setdefault(item.source.axis, []).append(item)
        self._subscription: int | None = None
        self._trusted = False
        self._lag = 0.0  # how old a notification may be when it arrives
        self._cached_for = 0.0  # how old a read may be, where the server samples more slowly than asked
        self._published_at = -math.inf
        self._fresh = asyncio.Event()
        self.arrived_at: float | None = None
        self.outdated = False

    async def follow(self) -> None:
        """Returns when the nodes must be looked up again."""
        self._device.link.details["Inputs"] = "polled"
        if self._settings.subscribe and self._items:
            await self._subscribe()
        async with asyncio.TaskGroup() as tasks:
            delivering = tasks.create_task(self._deliver())
            await self._keep_reading()
            delivering.cancel()

    async def end(self) -> None:
        self._trusted = False
        if self._subscription is not None:
            await self._session.call("delete_subscriptions", [self._subscription])

    async def _subscribe(self) -> None:
        session, interval = self._session, self._settings.poll * 1e3
        wish = ua.CreateSubscriptionParameters(interval, max(30, int(10e3 / interval)), 1, 500, True, 0)
        with contextlib.suppress(ua.UaStatusCodeError):  # a server with no subscription to spare is polled
            granted = await session.call("create_subscription", wish, self._notified)
            self._subscription, sampling = granted.SubscriptionId, interval
            for chunk in session.chunks(list(enumerate(self._items)), "MaxMonitoredItemsPerCall"):
                requests = [
                    ua.MonitoredItemCreateRequest(
                        ua.ReadValueId(NodeId=item.node, AttributeId=ua.AttributeIds.Value),
                        ua.MonitoringMode.Reporting,
                        ua.MonitoringParameters(
                            ClientHandle=handle, SamplingInterval=interval, QueueSize=1, DiscardOldest=True
                        ),
                    )
                    for handle, item in chunk
                ]
                call = ua.CreateMonitoredItemsParameters(
                    granted.SubscriptionId, ua.TimestampsToReturn.Neither, requests
                )
                for (_, item), result in zip(chunk, await session.call("create_monitored_items", call), strict=False):
                    item.monitored = result.StatusCode.is_good()
                    sampling = max(sampling, result.RevisedSamplingInterval if item.monitored else 0)
            self._lag = (sampling + granted.RevisedPublishingInterval) / 1e3
            self._cached_for = sampling / 1e3 if sampling > interval * 1.01 else 0.0
            self._trusted = True
            rates = f"sampled every {sampling:g} ms, published every {granted.RevisedPublishingInterval:g} ms"
            self._device.link.details["Inputs"] = rates

    def _notified(self, result: ua.PublishResult) -> None:
        if not self._trusted or result.SubscriptionId != self._subscription:
            return
        now = self.arrived_at = self._device.hub.clock()
        self._device.link.up()
        for data in result.NotificationMessage.NotificationData or ():
            for change in getattr(data, "MonitoredItems", None) or ():
                item = self._items[change.ClientHandle]
                item.unannounced = False
                self._take(item, number_in(change.Value, item.tag), now - self._lag)
        if not result.MoreNotifications:
            self._published_at = now - self._lag
            self._fresh.set()

    def _take(self, item: _Item, value: float | str, at: float) -> None:
        item.value, item.confirmed_at = value, max(at, item.confirmed_at)
        if item.source is None and not isinstance(value, str):
            self._device.pulse.see(value, item.confirmed_at)

    async def _keep_reading(self) -> None:
        device, session, clock = self._device, self._session, self._device.hub.clock
        nodes, unknown = [*(item.node for item in self._items), NAMESPACES, _SERVER_TIME], set[int]()
        while not self.outdated:
            asked_at = clock()
            *values, namespaces, server_time = await session.read(nodes)
            if value_of(namespaces) != session.namespaces:
                return
            self.arrived_at = clock()
            device.link.round_trip = self.arrived_at - asked_at
            device.link.up()
            self._note_skew(value_of(server_time))
            for number, (item, value) in enumerate(zip(self._items, values, strict=True)):
                found = number_in(value, item.tag)
                if isinstance(found, str):
                    unknown.add(number)
                elif self._trusted and not item.monitored and number in unknown:
                    return  # the node has appeared, as after a download
                if self._trusted and item.unannounced and self._lag < device.lifetime / 3:
                    self._trusted = False
                    device.link.details["Inputs"] = "polled, since notifications stopped"
                if item.confirmed_at <= asked_at:
                    item.unannounced = item.unannounced or (
                        found != item.value and found == found and item.confirmed_at > -math.inf
                    )
                    self._take(item, found, asked_at - self._cached_for)
            self._fresh.set()
            slow = max(self._settings.poll, min(2.0, (device.lifetime - self._cached_for) / 3))
            await asyncio.sleep(asked_at + (slow if self._trusted else self._settings.poll) - clock())

    def _note_skew(self, server_time: Any) -> None:
        if isinstance(server_time, datetime):
            skew = (server_time.replace(tzinfo=UTC) - datetime.now(UTC)).total_seconds()
            shown = f"{abs(skew):.0f} s {'ahead' if skew > 0 else 'behind'}" if abs(skew) > 5 else "agrees"
            self._device.link.details["Clock"] = shown

    async def _deliver(self) -> None:
        while await self._fresh.wait():
            self._fresh.clear()
            for count, (axis, items) in enumerate(self._by_axis.items(), 1):
                fault = self._device_fault()
                for item in items:
                    assert item.source is not None
                    if isinstance(item.value, str):
                        item.source.reject(Quality.BAD, f"{item.tag.address()}: {item.value}")
                    elif fault:
                        item.source.reject(Quality.STALE, fault)
                    else:
                        # With no word of a change, the value still held when the server last published.
                        unchanged = self._trusted and item.monitored and not item.unannounced
                        sampled_at = max(item.confirmed_at, self._published_at) if unchanged else item.confirmed_at
                        item.source.accept(item.value, sampled_at, self._device.expiry(item.confirmed_at))
                axis.evaluate()
                if count % _AXES_AT_A_TIME == 0:
                    await asyncio.sleep(0)

    def _device_fault(self) -> str:
        device = self._device
        if self._cached_for + 2 * self._settings.poll > device.lifetime:
            return f"the server samples only every {self._cached_for * 1e3:g} ms; raise stale_after"
        if device.pulse.alive_at + device.lifetime > device.hub.clock():
            return ""
        beat = self._items[0].value
        return f"the PLC's heartbeat cannot be read: {beat}" if isinstance(beat, str) else HEARTBEAT_STILL
