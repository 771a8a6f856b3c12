import pytest

from tests.campaign.run import CASES, Violation, campaign, shares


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
