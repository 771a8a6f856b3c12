"""Commissioning: each tag tried once, with hints, and a range of registers in every decoding."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable

from gateway.devices.base import Device, Finding, beat_finding, in_write_order
from gateway.devices.modbus import codec, writes
from gateway.devices.modbus.line import Line, LinkError, RefusedError
from gateway.devices.modbus.reads import Read, read_request, registers_in
from gateway.devices.modbus.settings import ModbusSettings
from gateway.devices.modbus.tags import BIT_TABLES, Address, ModbusOutput
from gateway.errors import InputError
from gateway.live.axis import Source, Target

Request = Callable[[bytes], Awaitable[bytes]]


def words(data: bytes) -> str:
    return " ".join(f"0x{data[at : at + 2].hex().upper()}" for at in range(0, len(data), 2))


async def _fetch(request: Request, table: str, start: int, count: int) -> bytes:
    return registers_in(await request(read_request(table, start, count)), table, count)


async def _value(request: Request, tag: Address, order: str | None) -> float:
    read = Read([(tag, None)], order)
    return read.values(await request(read.request))[0]


async def probe(device: Device, settings: ModbusSettings, request: Request, *, write: bool) -> list[Finding]:
    findings = []
    try:
        if tag := settings.heartbeat:
            beat = beat_finding(
                tag.address(), lambda: _value(request, tag, settings.word_order), settings, RefusedError
            )
            findings.append(await beat)
        findings += [await _try_input(source, settings, request) for source in device.sources]
        for target in in_write_order(device.targets) if write else ():
            findings.append(await _try_output(target, settings, request))
    except LinkError as error:
        hint = "Check the address, the cable and the unit id, and that no other client holds the only connection."
        findings.append(Finding("", "link", settings.address(), False, remark=str(error), hints=[hint]))
    return findings


async def _try_input(source: Source, settings: ModbusSettings, request: Request) -> Finding:
    tag = source.tag
    assert isinstance(tag, Address)
    finding, read = (
        Finding(source.axis.name, source.key, tag.address(), False),
        Read([(tag, None)], settings.word_order),
    )
    began = time.perf_counter()
    try:
        reply = await request(read.request)
    except RefusedError as refusal:
        finding.remark = str(refusal)
        finding.hints.append('Offsets count from 0. If the manual says 40001, write reference = "40001".')
        return finding
    finding.round_trip = time.perf_counter() - began
    raw, data = read.values(reply)[0], registers_in(reply, read.table, read.count)
    reading = finding.reading = source.conversion.read(raw, 0.0, math.inf)
    finding.raw, finding.ok, finding.remark = f"{raw:g} ({words(data)})", reading.value is not None, reading.cause

    def likely(data: bytes, order: str | None) -> str | None:
        value = source.conversion.read(codec.decode(data, tag.type_name, order), 0.0, math.inf).value
        spec = source.conversion.spec
        return f"{value * spec.per_si:.5g} {spec.unit}" if value and abs(value) > 1e-5 else None

    if tag.width() > 1 and not tag.field and raw != 0 and not likely(data, settings.word_order):
        finding.hints += [
            f'With word_order = "{order}" it reads {shown}.'
            for order in codec.WORD_ORDERS
            if (shown := likely(data, order))
        ]
    if not tag.field and tag.place.table not in BIT_TABLES and raw != 0 and not likely(data, settings.word_order):
        for start in (read.start - 1, read.start + 1):
            with contextlib.suppress(RefusedError):
                if 0 <= start <= 65536 - read.count:
                    shown = likely(await _fetch(request, read.table, start, read.count), settings.word_order)
                    finding.hints += [f"The address may be off by one: offset {start} reads {shown}."] * bool(shown)
    return finding


async def _try_output(target: Target, settings: ModbusSettings, request: Request) -> Finding:
    tag, result = target.tag, target.axis.current()
    assert isinstance(tag, ModbusOutput)
    finding = Finding(target.axis.name, target.key, tag.address(), False)
    pieces = writes.pieces_of(target, settings.word_order)(result)
    try:
        for _, one in writes.in_phases(pieces, result, settings):
            await request(one)
        if pieces[0].request:
            wrote = str(int(tag.encoder(target.key, tag.data_type())(result)))
            found = str(await _value(request, tag, settings.word_order))
        else:
            data, (table, start), most = b"".join(piece.data for piece in pieces), tag.place, settings.max_registers
            spans = [(start + at, min(most, len(data) // 2 - at)) for at in range(0, len(data) // 2, most)]
            wrote, found = words(data), words(b"".join([await _fetch(request, table, *span) for span in spans]))
    except RefusedError as refusal:
        finding.remark = str(refusal)
        finding.hints += [f"Try write_function = {22 - settings.write_function}."] * (refusal.code == 1)
        return finding
    return finding.read_back(wrote, found)


async def browse(settings: ModbusSettings, table: str, start: int, count: int) -> list[dict[str, object]]:
    """For each address its word, and what the words from there on mean in each type and order. It only reads."""
    if not (start >= 0 and 1 <= count <= 2000 and start + count <= 65536):
        raise InputError("Give a start from 0 and a count from 1 to 2000, ending at 65535 or before.")
    line, found = Line(), dict[int, bytes]()

    async def fetch(first: int, many: int) -> None:
        try:
            data = await _fetch(lambda request: line.exchange(settings, request), table, first, many)
            found.update({first + at: data[2 * at : 2 * at + 2] for at in range(many)})
        except RefusedError:
            for part in ((first, many // 2), (first + many // 2, many - many // 2)) if many > 1 else ():
                await fetch(*part)

    try:
        for first in range(start, start + count, settings.max_registers):
            await fetch(first, min(settings.max_registers, start + count - first))
    finally:
        line.close()
        await asyncio.sleep(0)
    rows: list[dict[str, object]] = []
    for offset in range(start, start + count):
        one, two = found.get(offset, b""), found.get(offset, b"") + found.get(offset + 1, b"")
        row: dict[str, object] = {"offset": offset, "word": words(one) or "refused"}
        row |= {name: codec.decode(one, name, None) for name in ("uint16", "int16") if one}
        for name in ("float32", "int32") if len(two) == 4 and table not in BIT_TABLES else ():
            row |= {
                f"{name} {order}": f"{codec.decode(two, name, order):.10g}"
                if name == "int32"
                else f"{codec.decode(two, name, order):.5g}"
                for order in codec.WORD_ORDERS
            }
        rows.append(row)
    return rows
