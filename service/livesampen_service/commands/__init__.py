"""The `livesampen` command. Each subcommand imports what is heavy only when it runs."""

from typing import Annotated

import typer

from livesampen_service.commands import (
    bridge,
    check_store,
    compute,
    export,
    files,
    replay,
    serve,
    token,
    watch,
)

app = typer.Typer(
    name="livesampen",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(serve.serve)
app.command(cls=files.Command)(replay.replay)
app.command()(watch.watch)
app.command(cls=files.Command)(compute.compute)
app.command(cls=files.Command)(export.export)
app.add_typer(bridge.app, name="bridge")
app.command()(token.token)
app.command()(check_store.check_store)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"livesampen {version('livesampen')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Exact sample entropy, live."""


def main() -> None:
    app()
