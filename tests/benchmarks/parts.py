"""The benchmarks of single parts: `python -m tests.benchmarks.parts [NAME ...]`."""

import asyncio
import contextlib
import math
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gateway.audit.writer import Writer
from gateway.config import load_config
from gateway.live.hub import Hub
from gateway.settings.central import CentralSettings
from simulators.modbus_plc import ModbusPlc
from tests.benchmarks import rig
from tests.browser import chromium
from tests.postgres import postgres
from tests.support import (
    SAMPLE_AXIS,
    command,
    exported,
    free_port,
    modbus_axis,
    modbus_device,
    running,
    sample_load,
    table,
    until,
    write_config,
)


def timed(*arguments):
    """Seconds and peak megabytes of a command. A small parent stands between, since a child inherits the peak."""
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=-3, check=True)"
    began = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", f"{script}; print(resource.getrusage(-1).ru_maxrss)", *command(*arguments)]
    )
    return round(time.perf_counter() - began, 2), round(int(peak) / 1e3)


def fill(data_dir, count):
    writer = Writer(data_dir)
    writer.thread.start()
    for number in range(count):
        while len(writer.queue) > 10_000:
            time.sleep(0.005)
        writer.add((time.time(), "summary", "z", {"number": number, "padding": "x" * 300}))
    writer.close()


def size(folder):
    options = "--brake RB25B --rail SHS --mass 45.4kg --speed 0.5m/s --orientation 90deg".split()  # noqa: SIM905
    print("size stop, s:", statistics.median(timed("size", "stop", *options)[0] for _ in range(5)))


def replay(folder):
    for rows in (30_000, 300_000):
        lines = (f"{n / 100:.2f},45.4,{0.5 * math.sin(n / 50):.4f},90,6.1\n" for n in range(rows))
        (folder / "log.csv").write_text("time,mass,speed,orientation,pressure\n" + "".join(lines))
        print(
            f"replay of {rows} rows, s and MB:", timed("replay", write_config(folder, SAMPLE_AXIS), folder / "log.csv")
        )


def verify(folder):
    for count in (100_000, 1_000_000):
        began = time.perf_counter()
        fill(folder / str(count), count)
        print(f"{count} records written at {count / (time.perf_counter() - began):.0f} a second;", end=" ")
        print("verified, s and MB:", timed("audit", "verify", folder / str(count)))


async def flood(folder):
    """The gateway runs in this process, so that events can be put in."""
    from gateway.runner import settle_memory
    from gateway.service import Service

    with rig.Plc(rig.Job(100, 20)) as plc:
        async with Service(load_config(write_config(folder, rig.gateway_config(plc, free_port())))) as service:
            settle_memory()
            await asyncio.sleep(2)
            for rate in (0, 10_000):
                plc.order("begin")
                began, sent = time.perf_counter(), 0
                while (elapsed := time.perf_counter() - began) < 6:
                    for sent in range(sent + 1, int(rate * elapsed) + 1):  # noqa: B020
                        service.hub.record("flood", number=sent)
                    await asyncio.sleep(0.005)
                print(f"{rate} events a second, read to write, ms:", plc.order("report")["read_to_write_ms"])
    print("sent", sent, "and stored", len(exported(folder / "data", "flood")))


async def disk(folder):
    async with running(folder, SAMPLE_AXIS.replace("45.4 kg", "100.123 lb")) as service:
        for _ in range(2000):
            for _ in range(2):
                service.hub.axes["z"].evaluate()
            service.hub.dispatch()
            await service.audit.summarise()
    print(
        "bytes a summary:", (folder / "data/audit.sqlite3").stat().st_size // len(exported(folder / "data", "summary"))
    )


def clients(folder):
    port = free_port()
    with rig.Plc(rig.Job(100, 20)) as plc, rig.brakewatch(plc, folder, port):
        plc.wait_until_all_ok()
        for count in (0, 20, 0, 20):
            with contextlib.ExitStack() as stack:
                streams = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(count)]
                for stream in streams:
                    stream.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
                plc.order("begin")
                for _ in range(60):
                    time.sleep(0.1)
                    for stream in streams[1:]:  # the first never reads
                        stream.recv(1 << 20)
                print(f"{count} clients, read to write, ms:", plc.order("report")["read_to_write_ms"])


async def screen(folder):
    port, delays = free_port(), []
    async with (
        ModbusPlc() as plc,
        running(folder, modbus_device(plc.port) + modbus_axis() + table("web", port=port)),
        chromium() as browser,
    ):
        sample_load(plc)
        page = await browser.new_page()
        await page.goto(f"http://127.0.0.1:{port}")
        for turn in range(21):
            await asyncio.sleep(0.013 * turn)
            began = time.perf_counter()
            plc.set(6, 6 - turn % 2)
            await page.wait_for_function(
                "state => document.querySelector(`.tile.${state}`)", arg=("ok", "warning")[turn % 2]
            )
            delays.append(round((time.perf_counter() - began) * 1e3))
    print("from the PLC to the screen, median and longest, ms:", statistics.median(delays[1:]), max(delays[1:]))


async def central(folder, gateways=200, records=2000):
    from gateway.uplinks.central import database
    from gateway.uplinks.central.forwarder import Forwarder

    fill(folder, records)
    os.environ["BENCHMARK_PASSWORD"] = password = os.urandom(8).hex()
    with postgres() as server:
        with database.connected(server.address) as connection:
            database.initialise(connection)
            for number in range(gateways):
                database.enrol(connection, f"cell{number}", password)
        keys = {"host": "127.0.0.1", "port": server.port, "database": "postgres", "security": "none"}
        keys["password"] = {"env": "BENCHMARK_PASSWORD"}
        forwarders = [
            Forwarder(CentralSettings(username=f"cell{n}", **keys), Hub("", folder), list) for n in range(gateways)
        ]
        began, tasks = time.perf_counter(), [asyncio.create_task(one.run()) for one in forwarders]
        await until(lambda: all(one._sent > records for one in forwarders), 600)
        seconds = time.perf_counter() - began
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    print(f"{gateways} gateways, {records} records each: {seconds:.1f} s, {gateways * records / seconds:.0f} a second")


if __name__ == "__main__":
    import structlog

    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    for part in (size, replay, verify, disk, clients, screen, central, flood):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                if work := part(Path(scratch)):
                    asyncio.run(work)
