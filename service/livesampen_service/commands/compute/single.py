"""One measure of one column: printed as it suits the measure, and drawn."""

from pathlib import Path

from livesampen_service.commands import files
from livesampen_service.commands.compute import plots, report
from livesampen_service.commands.compute.plan import Plan
from livesampen_service.recordings import Recording


def compute(plan: Plan, file: Path, workers: int, as_json: bool, plot: Path | None) -> None:
    (request,) = plan.requests
    if plot:
        plots.check(request, plan.preparation, plot)
    recording, *partner = _read(plan, file)
    analysis = request.fitted(plan.preparation.apply(recording, *partner), default_step=1)
    with report.progress_bar() as progress:
        result = analysis.run(progress, workers) | analysis.heart(progress)
    try:
        report.show(analysis, result, as_json=as_json)
        report.tell([*analysis.notes(), *report.advice(analysis, result)])
        report.tell(plan.suggestions(recording))
    finally:  # a reader such as `head` may have closed the pipe
        if plot:
            plots.save(plots.draw(analysis, result, recording, plan.preparation), plot)


def _read(plan: Plan, file: Path) -> list[Recording]:
    if plan.columns and plan.partner_column and not plan.partner_file:
        return files.load_all(file, [*plan.columns, plan.partner_column], **plan.reading)
    channels = [files.load(file, next(iter(plan.columns), None), **plan.reading)]
    if plan.partner_file or plan.partner_column:
        other = Path(plan.partner_file or file)
        channels.append(files.load(other, plan.partner_column, **plan.reading))
    return channels
