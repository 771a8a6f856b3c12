"""An axis's `brake`: a catalog part, or the user's own figures."""

from typing import Annotated, Any

from pydantic import Field

from gateway import units
from gateway.errors import InputError
from gateway.settings.fields import Duration, Name, PositiveForce, PositiveMass, Table, with_unit
from gateway.sizing import catalog
from gateway.sizing.brake import Brake

_OWN_FIGURES = ("name", "holding_force", "backlash", "release_pressure", "mass")


class BrakeSettings(Table):
    model: str | None = None
    """A Nexen RB model, such as "RB25B"."""
    rail: str | None = None
    """The rail that it runs on, such as "THK SHS"."""
    count: Annotated[int, Field(ge=1, le=100)] = 1
    engagement_time: Duration | None = None
    """From the valve's signal to full force. For a catalog part, a measured time in place of the catalog's."""
    name: Name | None = None
    """What to call a brake that is not from the catalog."""
    holding_force: PositiveForce | None = None
    """Of one brake that is not from the catalog."""
    backlash: Annotated[float, with_unit(units.LENGTH, least="0 mm")] = 0.0
    release_pressure: Annotated[float, with_unit(units.PRESSURE, above="0 bar")] | None = None
    mass: PositiveMass | None = None
    """Of one brake; the default for `min_mass`."""

    @classmethod
    def faults(cls, raw: dict[str, Any]) -> dict[str, str]:
        if "model" not in raw and "rail" not in raw:
            missing = "is missing. Give model and rail, or the brake's own holding_force and engagement_time."
            return {key: missing for key in ("holding_force", "engagement_time") if key not in raw}
        faults = dict.fromkeys(_OWN_FIGURES, "comes from the catalog. Remove it, or remove model and rail.")
        faults = {key: fault for key, fault in faults.items() if key in raw}
        for key, find in (("model", catalog.find_model), ("rail", catalog.find_rail)):
            try:
                if key not in raw:
                    faults[key] = "is missing. The part depends on both model and rail; see `brakewatch catalog`."
                elif isinstance(raw[key], str):
                    find(raw[key])
            except InputError as error:
                faults[key] = str(error)
        if not faults and isinstance(raw["model"], str) and isinstance(raw["rail"], str):
            try:
                catalog.find_part(raw["model"], raw["rail"])
            except InputError as error:
                faults["model"] = str(error)
        return faults

    def build(self) -> Brake:
        if self.model and self.rail:
            return catalog.find_part(self.model, self.rail).brake(self.count, self.engagement_time)
        return Brake(
            holding_force=self.holding_force or 0.0,
            engagement_time=self.engagement_time or 0.0,
            backlash=self.backlash,
            count=self.count,
            name=self.name or Brake.name,
            mass=self.mass,
            release_pressure=self.release_pressure,
        )
