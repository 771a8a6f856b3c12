"""The [mqtt] table."""

from gateway.settings.fields import Port
from gateway.settings.section import Section


class MqttSettings(Section):
    host: str
    port: Port = 1883
