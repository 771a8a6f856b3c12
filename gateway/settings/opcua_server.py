"""The [opcua_server] table."""

from gateway.settings.fields import Name
from gateway.settings.section import Section


class OpcUaServerSettings(Section):
    url: Name = "opc.tcp://127.0.0.1:4840"
    security: str
