"""The [central] table."""

from collections.abc import Iterator
from typing import Literal

from gateway.settings.fields import FilePath, Host, Name, Port, Secret
from gateway.settings.section import Section


class CentralSettings(Section):
    host: Host
    """The PostgreSQL server's name or address."""
    port: Port = 5432
    database: Name = "brakewatch"
    username: Name
    """This gateway's role, from `brakewatch central enrol`."""
    password: Secret | None = None
    security: Literal["none", "tls"]
    """Either "tls" or "none"."""
    ca_file: FilePath | None = None
    """The authority that signed the server's certificate; by default the system's."""

    def cautions(self) -> Iterator[tuple[str, str]]:
        if self.security == "none":
            yield "security", '"none": the records cross the network in the clear.'
