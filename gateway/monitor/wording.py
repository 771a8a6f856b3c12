"""A warning's cause in plain words, with the figures of the moment."""

import math

from gateway.monitor import results
from gateway.monitor.assessment import Assessment
from gateway.monitor.readings import INDEX, INPUTS, Quality
from gateway.monitor.warnings import WarningSpec


def _shown(value: float | None, per_si: float = 1.0, unit: str = "") -> str:
    if value is None:
        return "unknown"
    if value == math.inf:
        return "endless"
    value *= per_si
    return f"{value:.0f} {unit}".strip() if abs(value) >= 100 else f"{value:.3g} {unit}".strip()


def invalid_inputs(a: Assessment) -> str:
    by_cause: dict[str, list[str]] = {}
    for spec, reading in zip(INPUTS, a.readings, strict=True):
        if reading.quality is not Quality.GOOD and spec.key in a.axis.inputs:
            by_cause.setdefault(reading.cause.rstrip("."), []).append(spec.key.replace("_", " "))
    return " ".join(f"{', '.join(keys).capitalize()}: {cause}." for cause, keys in by_cause.items())


class _Figures(dict[str, str]):
    """The names that a cause may use: these, every result and every input."""

    def __init__(self, a: Assessment) -> None:
        self._assessment, axis = a, a.axis
        super().__init__(
            invalid_inputs=invalid_inputs(a),
            brake=axis.brake.name,
            moving_mass=_shown(a.mass, 1, "kg"),
            release_pressure=_shown(axis.brake.release_pressure, 1e-5, "bar"),
            max_stop_distance=_shown(axis.max_stop_distance, 1e3, "mm"),
            min_holding_factor=_shown(axis.min_holding_factor),
        )

    def __missing__(self, key: str) -> str:
        if result := results.BY_KEY.get(key):
            return _shown(result.value(self._assessment), result.per_si, result.unit)
        spec = INPUTS[INDEX[key]]
        return _shown(self._assessment.readings[INDEX[key]].value, spec.per_si, spec.unit)


def cause_of(warning: WarningSpec, assessment: Assessment) -> str:
    return warning.cause.format_map(_Figures(assessment))
