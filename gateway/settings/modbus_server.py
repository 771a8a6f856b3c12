"""The [modbus_server] table."""

import ipaddress
from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator, Field

from gateway.errors import InputError
from gateway.settings.fields import Host, Port, is_loopback
from gateway.settings.section import Section


def _network(text: str) -> str:
    try:
        return str(ipaddress.ip_network(text.strip(), strict=False))
    except ValueError:
        raise InputError('expected an address or a network, such as "127.0.0.1" or "127.0.0.0/8".') from None


class ModbusServerSettings(Section):
    host: Host = "127.0.0.1"
    port: Port = 5502
    allowed_clients: list[Annotated[str, AfterValidator(_network)]] | None = None
    """Addresses or networks that may connect; by default any that can reach it."""
    max_connections: Annotated[int, Field(ge=1, le=500)] = 32

    def cautions(self) -> Iterator[tuple[str, str]]:
        if self.allowed_clients is None and not is_loopback(self.host):
            yield "allowed_clients", "is not given, so anyone on the network can read the results."
