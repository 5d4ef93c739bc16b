"""Reading a file for a command: its options, the progress bar, and what to tell the user."""

from __future__ import annotations

import math
import shlex
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, Unpack

import typer
from typer.core import TyperCommand

if TYPE_CHECKING:
    from livesampen_service.recordings import Choice, Recording
    from livesampen_service.recordings.model import Options, Progress

_PANEL = "Reading the file"
_BAR_FROM_BYTES = 4 << 20

FileArgument = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A recording: text, JSON, .xlsx, EDF, FIT, .mat and more; - is standard input.",
    ),
]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|NUMBER",
        help="The column, counting from 1. By default, the one that is not time or a counter.",
        rich_help_panel=_PANEL,
    ),
]
DelimiterOption = Annotated[
    str | None,
    typer.Option(help="What separates cells: a sign, tab or space.", rich_help_panel=_PANEL),
]
DecimalOption = Annotated[
    str | None,
    typer.Option(metavar=".|,", help="The decimal sign, if in doubt.", rich_help_panel=_PANEL),
]
SheetOption = Annotated[
    str | None, typer.Option(help="The sheet of a workbook, by name.", rich_help_panel=_PANEL)
]
MarkGapsOption = Annotated[
    bool,
    typer.Option(
        "--mark-gaps",
        help="Put missing samples wherever the file's times jump.",
        rich_help_panel=_PANEL,
    ),
]


class Command(TyperCommand):
    """A command that tells when an option is given twice, since only the last one counts."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and isinstance(values[option.name], str):
                flag, last = option.opts[0], shlex.quote(values[option.name])
                print(
                    f"Note: {flag} is given {count} times; took the last, {last}", file=sys.stderr
                )
        return super().parse_args(ctx, args)


def load(file: Path, column: str | None, **options: Unpack[Options]) -> Recording:
    from livesampen_service import recordings

    with _reading(file) as progress:
        recording = recordings.read(file, column, progress=progress, **options)
    _tell([recording])
    return recording


def load_all(
    file: Path, columns: Sequence[str] = (), **options: Unpack[Options]
) -> list[Recording]:
    from livesampen_service import recordings

    with _reading(file) as progress:
        channels = recordings.read_all(file, columns, progress=progress, **options)
    _tell(channels)
    return channels


def fail(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise typer.Exit(1)


def name_of(file: Path) -> str:
    return "standard input" if str(file) == "-" else str(file)


def _tell(channels: Sequence[Recording]) -> None:
    for channel in channels:
        print(f"Took {channel.describe()}", file=sys.stderr)
    for note in dict.fromkeys(note for channel in channels for note in channel.notes):
        print(f"Note: {note}", file=sys.stderr)


@contextmanager
def _reading(file: Path) -> Iterator[Progress]:
    from livesampen_service import recordings

    try:
        with progress_bar("Reading", shown_from=_BAR_FROM_BYTES) as progress:
            yield progress
    except (recordings.RecordingError, OSError) as error:
        fail(f"{name_of(file)}: {explain(error)}")


def explain(error: Exception) -> str:
    """Why a file could not be read, with any choices spelled as options of the command."""
    from livesampen_service import recordings

    if isinstance(error, recordings.ChoiceError):
        return error.explain(_as_flag)
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


def _as_flag(choice: Choice) -> str:
    return f"--{choice.option} {shlex.quote(choice.value)}"


@contextmanager
def progress_bar(title: str, shown_from: int) -> Iterator[Callable[[float, float], None]]:
    """A function of the amount done and its total, which draws a bar if stderr is a terminal."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=None, visible=False)
        yield lambda done, total: bar.update(
            task,
            completed=done,
            total=total if math.isfinite(total) else None,
            visible=total >= shown_from,
        )
