"""The [audit] table. The audit is always on."""

from typing import Annotated

from gateway import units
from gateway.settings.fields import Table, with_unit


class AuditSettings(Table):
    summary_interval: Annotated[float, with_unit(units.TIME, least="1 s", most="1 day")] = 600.0
    """How often each axis's worst case is recorded."""
