"""A seeded fault campaign on a movable clock: `python -m tests.campaign.run FAULTS [SEED]`.

The real Modbus device, monitor and watchdog talk to the simulated PLC in memory. Its inputs change all the time and
each names the moment it was made, so any status of OK can be held against the truth.
"""

import asyncio
import contextlib
import math
import random
import selectors
import sys
from pathlib import Path

from gateway.devices.registry import build_device
from gateway.live.hub import Hub
from gateway.live.watchdog import Watchdog
from simulators.modbus_plc import ModbusPlc, Quirks
from tests.support import modbus_axis, modbus_device, parse

STALE_AFTER, TIMEOUT = 0.2, 0.06
CASES = [("modbus-tcp", 16), ("modbus-rtu-over-tcp", 16), ("modbus-tcp", 6)]


class Violation(AssertionError):
    pass


class Loop(asyncio.SelectorEventLoop):
    """Time jumps to the next timer, and every connection leads to the world's PLC."""

    def __init__(self):
        loop, self.now = self, 0.0

        class Jump(selectors.SelectSelector):
            def select(self, timeout=None):
                loop.now += timeout
                return []

        super().__init__(Jump())

    def time(self):
        return self.now

    async def create_connection(self, factory, *_):
        if self.world.plc.quirks.unplugged:
            raise ConnectionRefusedError
        self.world.wire = wire = Wire(self.world, factory())
        wire.protocol.connection_made(wire)


class Wire(asyncio.Transport):
    def __init__(self, world, protocol):
        self.world, self.protocol, self.open = world, protocol, True

    def write(self, frame):
        world, quirks = self.world, self.world.plc.quirks
        world.scan()
        if reply := world.plc.reply_to(frame):
            delay = quirks.delays.pop(0) if quirks.delays else 0.0005
            world.line_free_at = max(world.loop.now + delay, world.line_free_at + 1e-6 if world.plc.rtu else 0)
            world.loop.call_at(world.line_free_at, self._arrive, reply)

    def _arrive(self, reply):
        wire = self.world.wire if self.world.plc.rtu else self  # a converter hands a late reply to whoever is there
        if wire.open:
            wire.protocol.data_received(reply)

    def abort(self):
        if self.open:
            self.open = False
            self.world.loop.call_soon(self.protocol.connection_lost, None)


class World:
    def __init__(self, plc, dice, protocol, write_function, patience=3):
        self.loop = loop = asyncio.get_running_loop()
        self.plc, self.dice, self.patience, self.wire, self.line_free_at = plc, dice, patience, None, 0.0
        self.frozen, self.bad_mass, self.beat = False, None, 0
        self.made, self.violations = {}, []
        timing = {"poll": "40 ms", "stale_after": f"{STALE_AFTER} s", "timeout": f"{TIMEOUT} s"}
        beat = {"holding_register": 8, "type": "uint16"}
        device = modbus_device(
            plc.port or 1, protocol=protocol, write_function=write_function, heartbeat=beat, **timing
        )
        # Speed stands apart, in a read of the same size as the mass's, so that one reply could pass for the other.
        axis = modbus_axis(max_stop_distance="1000 m").replace("holding_register = 2,", "holding_register = 20,")
        config = parse(device + axis)
        self.hub = Hub("campaign", Path(), loop.time)
        self.axis = self.hub.add_axis(config.axes["z"])
        self.device = build_device("plc", config.devices["plc"], self.hub)
        self.device.bind([self.axis])
        self.plc.on_request = self._written

    def scan(self):
        if not self.frozen:
            self.beat = (self.beat + 1) % 4000
            for offset, value in ((0, 10 + self.beat / 1024), (20, 1 + self.beat / 1024), (4, 90), (6, 6)):
                self.plc.set(offset, value)
                self.made[offset, value] = self.loop.time()
            self.plc.set(8, self.beat, "uint16")
            if self.bad_mass is not None:
                self.plc.set(0, self.bad_mass)

    def judge(self):
        """Whatever the gateway would tell a client now."""
        result = self.axis.current()
        for offset, reading in zip((0, 20), result.readings, strict=False) if result.status == 1 else ():
            if (age := self.loop.time() - self.made.get((offset, reading.value), -math.inf)) > STALE_AFTER:
                self.violations.append(
                    f"OK at {self.loop.time():.3f} s on {reading.value} from register {offset}, {age:.3f} s old"
                )
        return result.status == 1

    def _written(self, function, start, count):
        if function != 3 and start == 100 and self.plc.get(100, "uint16") == 1:
            mass = (1000 - self.plc.get(106)) / 1.05 / 9.80665  # the margin tells which mass it rests on
            if self.loop.time() - self.made.get((0, round(mass * 1024) / 1024), -math.inf) > STALE_AFTER:
                self.violations.append(f"OK written at {self.loop.time():.3f} s over a margin for {mass:.4f} kg")

    def strike(self):
        dice, quirks = self.dice, self.plc.quirks
        head, old = (3, b"") if self.plc.rtu else (9, b"")

        def flip(frame):
            # TCP has its own checksum, so there only a device's own mistakes are in the header.
            at = dice.randrange(len(frame) if self.plc.rtu else head)
            return frame[:at] + bytes([frame[at] ^ 1 << dice.randrange(8)]) + frame[at + 1 :]

        def keep(frame):
            nonlocal old
            old = frame
            return frame

        kind = dice.randrange(12)
        if kind < 5:
            garbles = [
                [flip],
                [lambda f: b""],
                [lambda f: f[:-1]],
                [lambda f: f + f],
                [keep, lambda f: b"" if self.plc.rtu else old],
            ]
            quirks.garbles += garbles[kind]
        elif kind == 5:
            quirks.delays.append(dice.uniform(0, 1.9 * TIMEOUT if self.plc.rtu else 2 * STALE_AFTER))
        elif kind == 6:
            quirks.silent = True
        elif kind == 7:
            self.frozen = True
        elif kind == 8:
            self.bad_mass = dice.choice((math.nan, math.inf, -50, 0, 2e-41, 1e9))
        elif kind == 9:
            quirks.unmapped = {dice.choice((0, 6, 8, 20, 100, 106))}
        else:  # a cut cable, or a restart
            quirks.unplugged = True
            self.wire.abort() if self.wire else self.plc.cut()
            if kind == 11:
                self.plc.tables["holding_register"].clear()

    async def endure(self, faults):
        struck = 0
        while True:
            self.plc.quirks, self.frozen, self.bad_mass, healed_at = Quirks(), False, None, self.loop.time()
            self.plc.set(100, 0, "uint16")
            while not (self.judge() and self.plc.get(100, "uint16") == 1):
                await asyncio.sleep(0.02)
                if self.loop.time() - healed_at > self.patience:
                    raise Violation(f"no recovery by {self.loop.time():.3f} s: {self.device.link.cause}")
            if self.violations:
                raise Violation(self.violations[0])
            if struck >= faults:
                return struck
            for _ in range(self.dice.randint(1, 4)):
                self.strike()
                struck += 1
                until = self.loop.time() + self.dice.choice((0.02, 0.04, 0.08, 0.3)) * self.dice.random() * 1.5
                while self.loop.time() < until:
                    await asyncio.sleep(0.02)
                    self.judge()

    async def play(self, faults):
        tasks = [asyncio.create_task(part.run()) for part in (self.device, Watchdog(self.hub))]
        try:
            return await self.endure(faults)
        finally:
            for task in tasks:
                task.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await task
            await self.device.stop()


def campaign(faults, seed, protocol, write_function):
    async def play():
        world = World(ModbusPlc(rtu="rtu" in protocol), random.Random(seed), protocol, write_function)
        world.loop.world = world
        return await world.play(faults)

    with asyncio.Runner(loop_factory=Loop) as runner:
        return runner.run(play())


def shares(faults):
    """Writing a register at a time is fifteen times the traffic, so it gets a tenth."""
    return [(round(faults * share), *case) for share, case in zip((0.45, 0.45, 0.1), CASES, strict=True)]


if __name__ == "__main__":
    for count, *case in shares(int(sys.argv[1])):
        print(
            *case, campaign(count, int(sys.argv[2]) if sys.argv[2:] else 2, *case), "faults, no violation", flush=True
        )
