import asyncio
import contextlib
import csv
import json
import re
import shlex
import sys
import tomllib

import jsonschema
import pytest

from gateway.config import load_config
from simulators.cell import Cell
from simulators.modbus_plc import ModbusPlc
from tests.support import (
    ROOT,
    brakewatch,
    cli,
    free_port,
    gateway_process,
    modbus_axis,
    modbus_device,
    running,
    sample_load,
    started,
    until,
    wait_for,
    write_config,
)

EXAMPLES = sorted((ROOT / "config").glob("*.toml"))


def on_free_ports(text, ports):
    return re.sub(r"\b(5020|4841|8080|4840|5502)\b", lambda port: str(ports.setdefault(port[0], free_port())), text)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_load_and_fit_the_schema(path):
    schema, raw = json.loads(cli("schema").stdout), tomllib.loads(path.read_text())
    assert load_config(path).cautions == []
    jsonschema.validate(raw, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(raw | {"gatway": {}}, schema)


def test_the_commissioning_page_word_for_word(tmp_path):
    """But for the ports, which tests cannot share."""
    ports, page, said = {}, (ROOT / "docs/commissioning.md").read_text(), {}
    with contextlib.ExitStack() as stack:
        for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
            program, *words = shlex.split(line)
            if program == "python":
                moved = on_free_ports("--modbus-port 5020 --opcua-port 4841", ports).split()
                stack.enter_context(started([sys.executable, *words, *moved], tmp_path / "plc.log"))
                wait_for(lambda: "Ctrl-C" in (tmp_path / "plc.log").read_text(), 90)
            elif words[0] == "run":
                stack.enter_context(gateway_process(tmp_path / words[1]))
                wait_for(lambda: "RELEASE_PRESSURE_LOW" in (tmp_path / "gateway.log").read_text())
            else:
                done = brakewatch(*words, cwd=tmp_path, input="right-horse\n")
                assert done.returncode == 0, line + done.stdout + done.stderr
                said[words[0]] = done.stdout
                if words[0] == "init":
                    text = on_free_ports((tmp_path / words[1]).read_text(), ports)
                    write_config(tmp_path, text.replace('"500 ms"', '"3 s"\ntimeout = "2 s"'))
    assert "Every tag works" in said["check"]
    assert "RELEASE_PRESSURE_LOW" in said["watch"]
    rows = {row["key"]: row for row in csv.DictReader(said["tags"].splitlines())}
    assert (rows["release_pressure_low"]["register"], rows["release_pressure_low"]["bit"]) == ("3", "1")


async def check(path, *flags):
    done = await asyncio.to_thread(brakewatch, "check", path, "--json", *flags)
    return done.returncode, {(tag["axis"], tag["key"]): tag for tag in json.loads(done.stdout)["tags"]}


async def test_hints_and_read_back(tmp_path):
    async with ModbusPlc() as plc:
        sample_load(plc)
        plc.tables["holding_register"] |= {6: 0x0000, 7: 0x40C0}
        plc.set(2, 500)
        plc.set(100, 1, "uint16")
        path = write_config(tmp_path, modbus_device(plc.port) + modbus_axis())
        code, tags = await check(path, "--connect")
        assert (code, plc.get(100, "uint16")) == (1, 1)
        assert 'With word_order = "CDAB" it reads 6 bar.' in tags["z", "pressure"]["hints"]
        assert "mm/s" in tags["z", "speed"]["hints"][-1]
        assert (await check(path, "--write-outputs"))[1]["z", "block"]["ok"]
        assert plc.get(100, "uint16") == 0
        plc.quirks.stored_mask = 0xFF
        assert "does not read back" in (await check(path, "--write-outputs"))[1]["z", "block"]["remark"]


async def test_the_gantry_example_runs_on_both_protocols(tmp_path):
    ports = {}
    text = on_free_ports((ROOT / "config/gantry.toml").read_text(), ports).replace('"500 ms"', '"3 s"\ntimeout = "2 s"')
    cell = Cell(ports["5020"], ports["4841"])
    async with cell.running():
        await cell.opcua.add('"Axis DB"."v"', 0.5)
        path = write_config(tmp_path, text.replace("s=z.speed", "s=Axis DB.v"))
        _, tags = await check(path, "--write-outputs")
        assert [key for key, tag in tags.items() if not tag["ok"]] == [("z", "speed")]
        line = """node = 'nsu=urn:plc;s="Axis DB"."v"'"""
        assert line in tags["z", "speed"]["hints"][0]
        assert line in (await asyncio.to_thread(brakewatch, "browse", cell.opcua.url, "--search", "axis db")).stdout
        async with running(tmp_path, text):
            await until(lambda: cell.opcua.get("z.status") == cell.modbus.get(116, "uint16") == 1)
            cell.set_fault("air_leak", True)
            await until(lambda: cell.opcua.get("z.release_pressure_low") and cell.modbus.get(116, "uint16") == 2)
