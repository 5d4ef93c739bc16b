"""The options of `compute`, which are the parameters of the measures in the registry."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from livesampen_service.commands import files

_SIGNAL = "The signal"
_FILE = "Reading the file"
_MATCH = "Matching"
_OWN = "For one measure"


def _option(panel: str, help: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **more)


def compute(
    context: typer.Context,
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Recordings, or folders of them; - is standard input. Several give one table.",
        ),
    ],
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="sampen, ci, fuzzy, apen, qse, cosen, cross, orders, mse, hierarchical, "
            "estimate, profile. Several give one table.",
            show_default="sampen",
        ),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="N|TIME", help="Measure each window: 300 samples, or a time as in 5m."
        ),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="N|TIME",
            help="From one window to the next: 10 samples, or a time as in 30s.",
            show_default="1 sample, or 1s",
        ),
    ] = None,
    table: Annotated[
        bool, typer.Option("--table", help="Print the table of many files, even for one.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Draw the beats, windows or curve: .png, .svg, .pdf."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Cores to use.", show_default="all")
    ] = None,
    signal: Annotated[
        str | None,
        _option(
            _SIGNAL,
            "rr: beat intervals. ecg: an ECG, whose beat intervals are measured.",
            metavar="plain|rr|ecg",
            show_default="plain",
        ),
    ] = None,
    rate: Annotated[float | None, _option(_SIGNAL, "Samples a second, if not the file's.")] = None,
    unit: Annotated[
        str | None, _option(_SIGNAL, "Of beat intervals, if not the file's.", metavar="ms|s")
    ] = None,
    clean: Annotated[
        bool | None,
        _option(_SIGNAL, "Reject ectopic, missed and false beats.", show_default="clean"),
    ] = None,
    min: Annotated[float | None, _option(_SIGNAL, "A lower sample counts as missing.")] = None,
    max: Annotated[float | None, _option(_SIGNAL, "A higher sample counts as missing.")] = None,
    m: Annotated[
        int | None, _option(_MATCH, "Template length.", "--m", "-m", show_default="2")
    ] = None,
    r: Annotated[
        str | None,
        _option(
            _MATCH,
            "Tolerance as a multiple of the SD. A profile takes several, with commas.",
            *("--r", "-r"),
            metavar="FLOAT",
            show_default="0.2",
        ),
    ] = None,
    tolerance: Annotated[float | None, _option(_MATCH, "Tolerance in the signal's unit.")] = None,
    delay: Annotated[int | None, _option(_MATCH, "Spacing of a template's samples.")] = None,
    strict: Annotated[bool | None, _option(_MATCH, "Match by <, not <=.", "--strict")] = None,
    metric: Annotated[str | None, _option(_OWN, "sampen: chebyshev or euclidean.")] = None,
    sd: Annotated[
        str | None, _option(_OWN, "sampen: whose SD r multiplies: window or first.")
    ] = None,
    min_matches: Annotated[int | None, _option(_OWN, "cosen: the matches to reach.")] = None,
    tolerance_step: Annotated[
        float | None, _option(_OWN, "cosen: how much the tolerance grows.")
    ] = None,
    scales: Annotated[int | None, _option(_OWN, "mse: the largest scale.")] = None,
    method: Annotated[
        str | None, _option(_OWN, "mse: coarse, composite or refined-composite.")
    ] = None,
    levels: Annotated[int | None, _option(_OWN, "hierarchical: levels of the tree.")] = None,
    n0: Annotated[int | None, _option(_OWN, "estimate: templates in a round.")] = None,
    n1: Annotated[int | None, _option(_OWN, "estimate: rounds.")] = None,
    seed: Annotated[int | None, _option(_OWN, "estimate: makes it repeatable.")] = None,
    max_m: Annotated[int | None, _option(_OWN, "profile: the largest m.")] = None,
    r_from: Annotated[float | None, _option(_OWN, "profile: the first r.")] = None,
    r_to: Annotated[float | None, _option(_OWN, "profile: the last r.")] = None,
    r_count: Annotated[int | None, _option(_OWN, "profile: how many r.")] = None,
    apen: Annotated[bool | None, _option(_OWN, "profile: add ApEn.", "--apen")] = None,
    power: Annotated[float | None, _option(_OWN, "fuzzy: how sharply similarity falls.")] = None,
    with_column: Annotated[
        str | None, _option(_OWN, "cross: the second series' column.", "--with", metavar="COLUMN")
    ] = None,
    with_file: Annotated[
        str | None, _option(_OWN, "cross: its file, if that is another.", metavar="FILE")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option(
            _FILE,
            "The column, counting from 1; repeat it for several. "
            "By default, the one that is not time or a counter.",
            metavar="NAME|NUMBER",
        ),
    ] = None,
    every_column: Annotated[
        bool, _option(_FILE, "Every column that is not time or a counter.", "--all")
    ] = False,
    delimiter: files.DelimiterOption = None,
    decimal: files.DecimalOption = None,
    sheet: files.SheetOption = None,
    mark_gaps: files.MarkGapsOption = False,
) -> None:
    """Compute measures of recordings, without a server."""
    from livesampen_service.commands.compute import folders, report
    from livesampen_service.commands.compute.plan import Plan, respell

    try:
        plan = Plan.checked(context.params)
        report.tell(plan.doubts)
        several = any(len(each) > 1 for each in (file, plan.columns, plan.requests))
        if not (table or several or every_column or folders.is_folder(file[0])):
            from livesampen_service.commands.compute import single

            single.compute(plan, file[0], workers or _cores(), json, plot)
            return
        if json or plot:
            raise ValueError(
                f"{'--json' if json else '--plot'} is for one measure of one column of one file; "
                "several give a CSV table"
            )
        from livesampen_service.commands.compute import many

        if not many.compute(plan, file, workers or _cores()):
            raise typer.Exit(1)
    except ValueError as error:
        files.fail(respell(str(error)))
    except MemoryError:
        files.fail("there is not enough memory; --measure estimate with --tolerance needs little")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
