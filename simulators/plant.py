"""A small gantry that moves: a lift, a level axis and a tilting axis on one air supply."""

import math
import random
from dataclasses import dataclass, field

from simulators.brake import Brake, Carriage

FAULTS = {
    "heavy_load": "Heavy load on the lift",
    "air_leak": "Air leak",
    "lost_link": "Lift controller's cable pulled",
    "cpu_stop": "Gantry controller in STOP",
    "broken_sensor": "Lift's load cell broken",
    "estop": "E-stop",
    "worn_brake": "Lift's brake worn",
}
_SUPPLY, _LEAKS_TO = 6.3, 5.1
_ACCELERATION, _DWELL = 1.0, 0.6
_ENDS = 0.5, 1.5


@dataclass
class Axis:
    carriage: Carriage
    top_speed: float
    payloads: tuple[float, float]
    leg: int = 0
    waited: float = 0.0

    def drive(self, seconds: float, may_move: bool) -> None:
        carriage = self.carriage
        carriage.braking_for = None
        to_go = _ENDS[1 - self.leg % 2] - carriage.position
        wanted = math.copysign(min(self.top_speed, math.sqrt(1.6 * _ACCELERATION * abs(to_go))), to_go)
        arrived = abs(to_go) < 0.003
        change = (wanted if may_move and not arrived else 0.0) - carriage.speed
        carriage.speed += max(-_ACCELERATION * seconds, min(_ACCELERATION * seconds, change))
        carriage.position += carriage.speed * seconds
        self.waited = self.waited + seconds if arrived else 0.0
        if self.waited > _DWELL:
            self.leg += 1


def _axes() -> dict[str, Axis]:
    return {
        "x": Axis(Carriage(80, 0, position=0.5), 0.8, (80, 95)),
        "tilt": Axis(Carriage(30, 30, position=0.9), 0.4, (30, 38)),
        "z": Axis(Carriage(45.4, 90, Brake(), position=1.2), 0.5, (45.4, 32)),
    }


@dataclass
class Plant:
    axes: dict[str, Axis] = field(default_factory=_axes)
    faults: set[str] = field(default_factory=set)
    pressure: float = _SUPPLY
    time: float = 0.0
    _dice: random.Random = field(default_factory=lambda: random.Random(1))

    def step(self, seconds: float) -> None:
        self.time += seconds
        leaking = "air_leak" in self.faults
        self.pressure = (
            max(_LEAKS_TO, self.pressure - 0.25 * seconds) if leaking else min(_SUPPLY, self.pressure + seconds)
        )
        self.axes["tilt"].carriage.incline = 35 + 30 * math.sin(self.time / 6)
        for name, axis in self.axes.items():
            carriage = axis.carriage
            if "estop" not in self.faults:
                carriage.mass = 68 if name == "z" and "heavy_load" in self.faults else axis.payloads[axis.leg % 2]
                axis.drive(seconds, may_move=self.pressure >= 5.5)  # as a real controller would interlock
                continue
            if carriage.braking_for is None:
                carriage.brake.force = 560 if name == "z" and "worn_brake" in self.faults else Brake.force
                carriage.cut_drive()
            carriage.coast(seconds)
            if carriage.position < 0:  # the end stop
                carriage.position = carriage.speed = 0.0

    def signals(self, name: str) -> dict[str, float]:
        """As the sensors give them: kg, m/s, degrees, bar and mm."""
        carriage = self.axes[name].carriage
        broken = name == "z" and "broken_sensor" in self.faults
        return {
            "mass": math.nan if broken else carriage.mass + self._dice.gauss(0, 0.02),
            "speed": carriage.speed,
            "orientation": carriage.incline,
            "pressure": self.pressure + self._dice.gauss(0, 0.003),
            "position": carriage.position * 1e3,
        }
