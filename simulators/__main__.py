"""`python -m simulators`: the plant and its controllers, with no gateway."""

import argparse
import asyncio
import contextlib
import logging
import sys

from simulators.cell import Cell
from simulators.plant import FAULTS


async def _run(cell: Cell) -> None:
    async with cell.running():
        print(f"Modbus TCP: 127.0.0.1:{cell.modbus.port}\nOPC UA: {cell.opcua.url}\nCtrl-C ends it.", flush=True)
        await asyncio.Event().wait()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m simulators", description="A simulated gantry on loopback.")
    parser.add_argument("--modbus-port", type=int, default=5020)
    parser.add_argument("--opcua-port", type=int, default=4841)
    parser.add_argument("--fault", choices=FAULTS, action="append", default=[], help="start with this fault")
    options = parser.parse_args()
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    cell = Cell(options.modbus_port, options.opcua_port)
    for fault in options.fault:
        cell.set_fault(fault, True)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_run(cell))
    except (OSError, OverflowError) as error:
        sys.exit(f"{error}. Choose free ports with --modbus-port and --opcua-port.")


if __name__ == "__main__":
    main()
