"""The configuration's JSON Schema, from the models that read it."""

from functools import reduce
from operator import or_
from typing import Any

from pydantic import create_model

from gateway.config.axes import OUTPUT_KEYS, REQUIRED_INPUTS
from gateway.config.model import OPTIONAL_SECTIONS
from gateway.devices.registry import protocols
from gateway.monitor.readings import INPUTS
from gateway.settings.audit import AuditSettings
from gateway.settings.axis import AxisSettings
from gateway.settings.fields import Table
from gateway.settings.gateway import GatewaySettings


def _table(name: str, fields: dict[str, Any], base: type[Table] = Table) -> Any:
    return create_model(name, __base__=base, **fields)


def _without_si_defaults(schema: Any) -> Any:
    """A default is kept in SI, which is not how the file spells it."""
    if not isinstance(schema, dict):
        return schema
    misleading = schema.get("default") is None or isinstance(schema["default"], dict) or "examples" in schema
    return {key: _without_si_defaults(value) for key, value in schema.items() if not (key == "default" and misleading)}


def json_schema() -> Any:
    device, source, target = (
        reduce(or_, (getattr(p, part) for p in protocols().values())) for part in ("device", "input", "output")
    )
    inputs = {s.key: (source | (str if s.kind else bool), ... if s.key in REQUIRED_INPUTS else None) for s in INPUTS}
    outputs = _table("Outputs", dict.fromkeys(OUTPUT_KEYS, (target, None)))
    axis = _table("Axis", {"inputs": (_table("Inputs", inputs), ...), "outputs": (outputs, None)}, AxisSettings)
    sections = {"gateway": GatewaySettings, "audit": AuditSettings, **OPTIONAL_SECTIONS}
    named: Any = dict
    fields = {"devices": (named[str, device], None), "axes": (named[str, axis], ...)}
    return _without_si_defaults(
        _table("Brakewatch", fields | {key: (model, None) for key, model in sections.items()}).model_json_schema()
    )
