"""What the commands that read files have in common."""

import typer
from typer.testing import CliRunner

from livesampen_service.commands import files


def test_option_that_is_given_twice_is_told():
    app = typer.Typer()

    @app.command(cls=files.Command)
    def show(sheet: files.SheetOption = None, column: list[str] | None = None):
        print(sheet, *column)

    arguments = ["--column", "a", "--column", "b", "--sheet", "rest"]
    assert CliRunner().invoke(app, arguments).output == "rest a b\n"
    twice = CliRunner().invoke(app, [*arguments, "--sheet=walk"])
    assert twice.stdout.endswith("walk a b\n")
    assert "Note: --sheet is given 2 times; took the last, walk" in twice.output
