"""`livesampen check-store`."""

from pathlib import Path
from typing import Annotated

import typer


def check_store(
    store: Annotated[
        Path | None,
        typer.Argument(help="The SQLite file.", show_default="the one that `serve` would use"),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(help="Copy all that is whole into this new store.")
    ] = None,
) -> None:
    """Check a SQLite store for damage, and save what is whole.

    The store is only read, and may be in use. The exit status is 0 if it is whole, 1 if it is damaged, and 2 if it could not be checked or saved.
    """  # noqa: E501 (the help keeps line breaks)
    from livesampen_service.config import load_config
    from livesampen_service.errors import StartupError
    from livesampen_service.store.sqlite import salvage

    try:
        if store is None and "://" in load_config().store:
            raise StartupError("LIVESAMPEN_STORE is not a SQLite file; name one")
        store = (store or Path(load_config().store)).expanduser()
        findings = salvage.check(store.resolve(), save)
    except StartupError as error:
        typer.echo(f"livesampen: {error}", err=True)
        raise typer.Exit(2) from None
    for fault in findings.faults:
        typer.echo(fault if fault.isprintable() else ascii(fault))
    contents = f"sensors: {findings.sensors:,}, whole readings: {findings.readings:,}"
    typer.echo(f"{store} is {'damaged' if findings.faults else 'whole'} ({contents})")
    if save:
        typer.echo(f"Saved to {save}")
    raise typer.Exit(bool(findings.faults))
