from pathlib import Path
from typing import Annotated

import typer
from cryptography import x509

from gateway.certificates import Pki, fingerprint, load, uri_of
from gateway.cli.common import DataDir, data_dir_of, new_app
from gateway.errors import InputError

app = new_app("OPC UA certificates: the gateway's own, and those that it trusts.")


def _described(certificate: x509.Certificate) -> str:
    return f"{fingerprint(certificate)}  until {certificate.not_valid_after_utc:%F}  {uri_of(certificate)!r}"


def _find(pki: Pki, shelf: str, digest: str) -> dict[Path, x509.Certificate]:
    wanted = digest.replace(":", "").lower()
    if found := {path: one for path, one in pki.listed(shelf).items() if fingerprint(one) == wanted}:
        return found
    raise InputError(f"No {shelf} certificate has that fingerprint. See `brakewatch cert list`.")


@app.command()
def make(
    place: DataDir,
    days: Annotated[int, typer.Option(min=1, max=20000)] = 3650,
    replace: Annotated[bool, typer.Option("--replace", help="Make a new one; every peer must trust it anew.")] = False,
) -> None:
    """Make the gateway's own certificate. Restart the gateway to use a new one."""
    pki = Pki(data_dir_of(place))
    if pki.certificate_file.exists() and not replace:
        raise InputError(f"{pki.certificate_file}: exists. Give --replace to make another.")
    print(f"{_described(pki.create(days))}\nGive {pki.certificate_file} to each controller and client.")


@app.command()
def trust(
    place: DataDir, certificate: Annotated[str, typer.Argument(help="A rejected one's fingerprint, or a file.")]
) -> None:
    """Trust a controller or a client. Compare the fingerprint with the one that it shows itself."""
    pki = Pki(data_dir_of(place))
    for one in (
        [load(Path(certificate))] if Path(certificate).is_file() else _find(pki, "rejected", certificate).values()
    ):
        pki.trust(one)
        print(f"Trusted {_described(one)}")


@app.command()
def distrust(place: DataDir, digest: Annotated[str, typer.Argument(metavar="FINGERPRINT")]) -> None:
    """Refuse a certificate from its next connection on."""
    for path in _find(Pki(data_dir_of(place)), "trusted", digest):
        path.unlink()


@app.command("list")
def list_certificates(place: DataDir) -> None:
    """List our own, the trusted and the rejected certificates."""
    pki = Pki(data_dir_of(place))
    if pki.certificate_file.exists():
        print(f"own       {_described(load(pki.certificate_file))}")
    for shelf in ("trusted", "rejected"):
        for one in pki.listed(shelf).values():
            print(f"{shelf:10}{_described(one)}")
