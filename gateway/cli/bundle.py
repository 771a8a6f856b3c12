from pathlib import Path
from typing import Annotated

import typer

from gateway.bundle import build
from gateway.cli.common import new_app

app = new_app()


@app.command()
def bundle(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    mqtt: Annotated[bool, typer.Option("--mqtt", help="Include the Sparkplug B extra.")] = False,
    postgres: Annotated[bool, typer.Option("--postgres", help="Include the central audit extra.")] = False,
) -> None:
    """Pack this installation, with its manual, for a computer with the same system and Python but no network."""
    build(folder, ["mqtt"] * mqtt + ["postgres"] * postgres, print)
    print(f"Copy {folder} to the gateway's computer and follow its INSTALL.txt.")
