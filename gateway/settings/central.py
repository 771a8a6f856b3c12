"""The [central] table."""

from gateway.settings.fields import Port
from gateway.settings.section import Section


class CentralSettings(Section):
    host: str
    port: Port = 5432
