"""An [axes.NAME] table, less its inputs and outputs, whose form depends on their devices."""

from collections.abc import Collection, Iterator
from typing import Annotated

from pydantic import AfterValidator, Field

from gateway import units
from gateway.monitor.axis import Axis
from gateway.settings.brake import BrakeSettings
from gateway.settings.fields import (
    Duration,
    Force,
    Length,
    Mass,
    PositiveDuration,
    PositiveLength,
    PositiveMass,
    PositiveSpeed,
    Table,
    ordered,
    with_unit,
)
from gateway.sizing.brake import Assumptions

MAX_SLOT = 1023  # 64 registers each fill the Modbus address space
Fraction = Annotated[float, Field(ge=0, lt=1)]


class AssumptionSettings(Table):
    sliding_force_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    """Sliding force over holding force: by default 0.8 for RB parts, else 0.6."""
    engagement_time_factor: Annotated[float, Field(ge=1, le=100)] = Assumptions.engagement_time_factor
    signal_delay: Duration = Assumptions.signal_delay
    """From the e-stop to the brake valve's signal."""
    mass_tolerance: Fraction = Assumptions.mass_tolerance
    """A fraction: 0.05 is 5 %."""
    speed_tolerance: Fraction = Assumptions.speed_tolerance
    orientation_tolerance: Annotated[float, with_unit(units.ANGLE, least="0 deg")] = 0.0
    external_force: Force = 0.0
    """A process force that may act either way throughout a stop."""
    drive_force: Force = 0.0
    """What the drive may still push with until the brake engages."""
    reflected_mass: Mass = 0.0
    """The drive train's inertia, as a mass."""
    failed_brakes: Annotated[int, Field(ge=0, le=100)] = 0
    max_acceleration: Annotated[float, with_unit(units.ACCELERATION, least="0 m/s^2")] = 0.0
    """The most that the axis can accelerate. Required when speed is a tag."""

    def build(self) -> Assumptions:
        return Assumptions(**dict(self))


class AxisSettings(Table):
    brake: BrakeSettings
    """For example { model = "RB25B", rail = "THK SHS" }."""
    max_stop_distance: PositiveLength
    """The longest stop that the machine has room for, such as "300 mm"."""
    assumptions: AssumptionSettings = AssumptionSettings()
    signed_speed: bool = False
    """The speed's sign can be trusted, and positive is forward."""
    slot: Annotated[int, Field(ge=0, le=MAX_SLOT)] | None = None
    """Its place in the gateway's Modbus server, which serves it at register 64 × slot."""
    holding_only: bool = False
    """The brake never has to stop a moving load."""
    carriage_mass: Mass = 0.0
    """What moves besides the mass input, with the brakes."""
    min_mass: PositiveMass | None = None
    """A lower total is invalid data. By default the brakes' own mass, or else 0.1 kg."""
    min_holding_factor: Annotated[float, Field(ge=1, le=100)] = Axis.min_holding_factor
    travel: Annotated[list[Length], AfterValidator(ordered)] | None = None
    """The positions of the two ends of travel, such as ["0 mm", "1200 mm"]."""
    deadband: Annotated[float, Field(ge=0, le=0.5)] = Axis.deadband
    """How far inside its limit a figure must return before its warning clears, as a fraction."""
    pressure_deadband: Annotated[float, with_unit(units.PRESSURE, least="0 bar")] = Axis.pressure_deadband
    fill_time: Annotated[float, with_unit(units.TIME, least="0 s", most="30 s")] = Axis.fill_time
    """How long pressure may take to rise after release is commanded."""
    standstill_speed: PositiveSpeed = Axis.standstill_speed
    drag_time: PositiveDuration = Axis.drag_time

    def faults_with(self, inputs: Collection[str]) -> Iterator[tuple[str, str]]:
        """What does not fit the inputs that the axis has, by dotted key."""
        brake = self.brake.build()
        if brake.release_pressure is not None and "pressure" not in inputs:
            yield "inputs.pressure", 'is missing. This brake is released by air: map a tag, or write "6 bar".'
        if brake.release_pressure is None and "pressure" in inputs:
            yield "brake.release_pressure", "is missing. Add it, or remove the pressure input."
        if self.travel and "position" not in inputs:
            yield "travel", "needs a position input. Add one, or remove the key."
        if self.assumptions.failed_brakes > brake.count:
            yield "assumptions.failed_brakes", f"the axis has only {brake.count}. Lower it."

    def build(self, name: str, inputs: Collection[str], tagged: Collection[str], horizon: float) -> Axis:
        brake = self.brake.build()
        return Axis(
            name=name,
            brake=brake,
            max_stop_distance=self.max_stop_distance,
            inputs=frozenset(inputs),
            tagged=frozenset(tagged),
            assumptions=self.assumptions.build(),
            confirmed=frozenset(self.assumptions.model_fields_set),
            signed_speed=self.signed_speed,
            holding_only=self.holding_only,
            carriage_mass=self.carriage_mass,
            min_mass=self.min_mass or (brake.mass * brake.count if brake.mass else Axis.min_mass),
            min_holding_factor=self.min_holding_factor,
            travel=(self.travel[0], self.travel[1]) if self.travel else None,
            deadband=self.deadband,
            pressure_deadband=self.pressure_deadband,
            fill_time=self.fill_time,
            standstill_speed=self.standstill_speed,
            drag_time=self.drag_time,
            horizon=horizon,
        )
