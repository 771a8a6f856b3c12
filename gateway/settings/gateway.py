"""The [gateway] table."""

from pathlib import Path

from pydantic import Field

from gateway.settings.fields import FilePath, Name, Table


class GatewaySettings(Table):
    name: Name = "Brakewatch"
    """Shown on the screen and in reports."""
    data_dir: FilePath = Field(default=Path("data"), validate_default=True)
    """The folder for the audit log, keys, users and counters."""
