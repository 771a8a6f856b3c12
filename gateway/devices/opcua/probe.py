"""Commissioning: each tag tried once, with hints, and a search of the server's tree."""

import base64
import json
import math
import time
from collections import deque
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, cast

from asyncua import ua

from gateway.devices.base import Device, Finding, beat_finding, in_write_order
from gateway.devices.opcua.inputs import number_in
from gateway.devices.opcua.outputs import look_up
from gateway.devices.opcua.session import LINK_ERRORS, Session, cause_of, connect, value_of
from gateway.devices.opcua.settings import Element, OpcUaSettings
from gateway.live.axis import Source

MOST_NODES = 20_000


async def probe(device: Device, settings: OpcUaSettings, *, write: bool) -> list[Finding]:
    findings = []
    try:
        async with connect(settings, device.hub.data_dir) as session:
            if beat := settings.heartbeat:

                async def read_beat() -> float:
                    found = number_in((await session.read([session.resolve(beat.node)]))[0], beat)
                    if isinstance(found, str):
                        raise LookupError(found)
                    return found

                findings.append(await beat_finding(beat.address(), read_beat, settings, LookupError))
            findings += [await _try_input(session, source) for source in device.sources]
            targets = in_write_order(device.targets) if write else []
            for target, output in zip(targets, await look_up(session, targets), strict=True):
                findings.append(finding := Finding(target.axis.name, target.key, output.address, False))
                if isinstance(output.variant, str):
                    finding.remark = output.variant
                    continue
                variant = output.variant(target.axis.current())
                if (outcome := (await session.write([(output.node, variant)]))[0]).is_good():
                    finding.read_back(str(variant.Value), str(value_of((await session.read([output.node]))[0])))
                else:
                    finding.remark = f"the server says {outcome.name}"
    except LINK_ERRORS as error:
        findings.append(Finding("", "link", settings.address(), False, remark=cause_of(error)))
    return findings


async def _try_input(session: Session, source: Source) -> Finding:
    tag = cast(Element, source.tag)
    node, finding = session.resolve(tag.node), Finding(source.axis.name, source.key, tag.address(), False)
    began = time.perf_counter()
    found = number_in((await session.read([node]))[0], tag)
    finding.round_trip = time.perf_counter() - began
    if not isinstance(found, str):
        reading = finding.reading = source.conversion.read(found, 0.0, math.inf)
        finding.raw, finding.ok, finding.remark = f"{found:g}", reading.value is not None, reading.cause
        return finding
    finding.remark = found
    if node.NamespaceIndex == 0xFFFF:
        finding.hints.append(f"The server has no such namespace. It has: {', '.join(session.namespaces)}.")
    elif isinstance(node.Identifier, str) and '"' not in node.Identifier:
        parts = (part.partition("[") for part in node.Identifier.split("."))
        quoted = ua.NodeId(".".join(f'"{name}"{bracket}{index}' for name, bracket, index in parts), node.NamespaceIndex)
        if value_of((await session.read([quoted]))[0]) is not None:
            finding.hints.append(f"The id needs its quotes: node = {_as_toml(_spelled(session, quoted))}")
    return finding


def _spelled(session: Session, node: ua.NodeId) -> str:
    identifier: Any = node.Identifier
    kind = {int: "i", str: "s", bytes: "b"}.get(type(identifier), "g")
    text = base64.b64encode(identifier).decode() if kind == "b" else identifier
    return f"nsu={session.namespaces[node.NamespaceIndex].replace(';', '%3B')};{kind}={text}"


def _as_toml(text: str) -> str:
    return (
        f"'{text}'" if '"' in text and "'" not in text and text.isprintable() else json.dumps(text, ensure_ascii=False)
    )


async def _children(session: Session, node: ua.NodeId) -> AsyncIterator[ua.ReferenceDescription]:
    wanted = ua.BrowseDescription(
        NodeId=node,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=True,
        ResultMask=ua.BrowseResultMask.All,
    )
    (page,) = await session.call("browse", ua.BrowseParameters(NodesToBrowse=[wanted]))
    while True:
        for reference in page.References or ():
            yield reference
        if not page.ContinuationPoint:
            return
        (page,) = await session.call("browse_next", ua.BrowseNextParameters(False, [page.ContinuationPoint]))


async def browse(
    settings: OpcUaSettings, data_dir: Path, device: str, search: str
) -> tuple[list[dict[str, str]], bool]:
    """The variables whose path or id holds the search text, and whether the whole tree was seen. It only reads."""
    rows, seen = [], set[ua.NodeId]()
    async with connect(settings, data_dir) as session:
        waiting = deque([(ua.NodeId(ua.ObjectIds.ObjectsFolder), "")])
        while waiting and len(seen) < MOST_NODES:
            parent, above = waiting.popleft()
            async for child in _children(session, parent):
                node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
                if node in seen or not 0 < node.NamespaceIndex < len(session.namespaces):
                    continue
                seen.add(node)
                path, spelled = f"{above}/{child.BrowseName.Name}", _spelled(session, node)
                waiting.append((node, path))
                if child.NodeClass == ua.NodeClass.Variable and search.casefold() in (path + spelled).casefold():
                    (value,) = await session.read([node])
                    line = f"{{ device = {_as_toml(device)}, node = {_as_toml(spelled)} }}"
                    kind = value.Value.VariantType.name if value.Value else ""
                    rows.append({"path": path, "type": kind, "value": str(value_of(value))[:40], "tag": line})
    return rows, not waiting
