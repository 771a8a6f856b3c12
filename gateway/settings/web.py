"""The [web] table."""

from gateway.settings.fields import Port
from gateway.settings.section import Section


class WebSettings(Section):
    host: str = "127.0.0.1"
    port: Port = 8080
