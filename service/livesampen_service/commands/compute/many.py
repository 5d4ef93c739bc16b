"""Many files, columns and measures, as one table on standard output."""

import io
import os
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from livesampen_service.analysis.windows import Progress
from livesampen_service.commands import files
from livesampen_service.commands.compute import folders, processes, report
from livesampen_service.commands.compute.plan import Plan
from livesampen_service.commands.compute.rows import Rows, Tabulator

_MOST_TOLD = 10


def compute(plan: Plan, names: Sequence[Path], workers: int) -> bool:
    """Whether every file could be measured."""
    found, skipped = folders.find(names)
    report.tell(skipped)
    partner = None
    if plan.partner_file:
        partner = files.load(Path(plan.partner_file), plan.partner_column, **plan.reading)
    tabulator = Tabulator(plan, partner)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(tabulator.header())
    told: set[str] = set()
    failed = untold = 0
    with (
        report.progress_bar() as progress,
        closing(_tabulate(tabulator, found, workers, progress)) as each_file,
    ):
        for done, rows in enumerate(each_file, 1):
            sys.stdout.writelines(rows.lines)
            progress(done / len(found))
            failed += bool(rows.errors)
            if rows.errors and failed <= _MOST_TOLD:
                print(f"error: {files.name_of(Path(rows.file))}: {rows.errors[0]}", file=sys.stderr)
            for note in rows.notes:
                if note in told or len(told) >= _MOST_TOLD:
                    untold += 1
                else:
                    told.add(note)
                    report.tell([f"{files.name_of(Path(rows.file))}: {note}"])
    sys.stdout.flush()
    if untold:
        report.tell([f"the table's column of notes has {untold:,} more"])
    if failed:
        print(f"{failed:,} of {len(found):,} files failed; see the column error", file=sys.stderr)
    return not failed


def _tabulate(
    tabulator: Tabulator, found: Sequence[str], workers: int, progress: Progress
) -> Generator[Rows, None, None]:
    # Standard input and pipes belong to this process.
    piped = any(file == "-" or file.startswith(f"{os.sep}dev{os.sep}") for file in found)
    if min(workers, len(found)) > 1 and not piped:
        yield from processes.tabulate(tabulator, found, workers, progress)
        return
    for done, file in enumerate(found):
        yield tabulator.rows(file, report.share(progress, done, len(found)), workers)
