"""`planner reproduce`."""

from dataclasses import replace

from planner.cli.options import NoReport, Out
from planner.cli.output import progress, show_saved


def reproduce(out: Out = None, no_report: NoReport = False) -> None:
    """Set the source papers' printed figures beside ours."""
    from planner.papers.reproduce import reproduce as recompute
    from planner.reports.terminal import show, show_table

    with progress() as report:
        result = recompute(out=out, report=not no_report, progress=report)
    show(replace(result, shown=()))
    for paper in result.shown:
        show_table(result.tables[paper], result.units, name=paper, rows=len(result.tables[paper]))
    show_saved(out, report=not no_report)
