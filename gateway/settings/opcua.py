"""What the OPC UA client's and server's tables share."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator

from gateway.errors import InputError

Policy = Literal["none", "Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
Mode = Literal["SignAndEncrypt", "Sign"]


def _endpoint(url: str) -> str:
    if "@" in url:
        raise InputError("must hold no login. Use the keys username and password.")
    try:
        parts = urlsplit(url.strip())
        if parts.scheme == "opc.tcp" and parts.hostname and parts.hostname.encode("idna"):
            return parts._replace(netloc=parts.netloc if parts.port else f"{parts.netloc}:4840").geturl()
    except ValueError:
        pass
    raise InputError('expected an address such as "opc.tcp://127.0.0.1:4840".')


Endpoint = Annotated[str, AfterValidator(_endpoint)]
