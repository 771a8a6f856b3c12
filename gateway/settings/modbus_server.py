"""The [modbus_server] table."""

from gateway.settings.fields import Port
from gateway.settings.section import Section


class ModbusServerSettings(Section):
    host: str = "127.0.0.1"
    port: Port = 5502
