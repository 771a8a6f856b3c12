import random

import pytest

from gateway.devices.base import Pulse
from simulators.modbus_plc import ModbusPlc
from tests.campaign.run import CASES, Violation, World, campaign, shares
from tests.support import modbus_axis, modbus_device, parse


@pytest.mark.parametrize(("faults", "protocol", "write_function"), shares(10_000))
def test_ok_always_rests_on_fresh_right_inputs_and_every_fault_heals(faults, protocol, write_function):
    assert campaign(faults, 1, protocol, write_function) >= faults


@pytest.mark.parametrize(
    ("target", "planted"),
    [
        ("gateway.devices.base.Pulse.see", lambda pulse, value, at: setattr(pulse, "alive_at", at)),
        ("gateway.settings.device.DeviceSettings.lifetime", property(lambda settings: settings.stale_after * 1.3)),
        ("gateway.devices.modbus.device.OK_PHASE", 9),
    ],
    ids=["heartbeat ignored", "readings live too long", "OK after a failed write"],
)
def test_it_catches_a_planted_fault(monkeypatch, target, planted):
    monkeypatch.setattr(target, planted)
    with pytest.raises(Violation):
        campaign(5000, 1, *CASES[2 if "OK_PHASE" in target else 0])


async def test_a_shorter_campaign_over_real_sockets():
    async with ModbusPlc() as plc:
        world, reply_to = World(plc, random.Random(1), *CASES[0], patience=30), plc.reply_to
        plc.reply_to = lambda frame: world.scan() or reply_to(frame)
        plc.on_request = lambda *_: None  # how long a write takes to arrive is up to this machine
        assert await world.play(50) >= 50


def test_a_heartbeat_seen_after_a_gap_dates_from_before_it():
    """The CPU may have stopped at the start of the gap."""
    device = modbus_device(1, heartbeat={"holding_register": 8, "type": "uint16"}, poll="40 ms", stale_after="200 ms")
    pulse = Pulse(parse(device + modbus_axis()).devices["plc"])
    pulse.see(1, 10.0)
    pulse.see(2, 10.15)
    assert pulse.alive_at == 10.0
