"""Results on the terminal. Rich is imported only for a style or a table, since a short run would notice."""

import sys
from collections.abc import Mapping

import pandas as pd

from planner.problems.presentation.numbering import in_crore
from planner.problems.result import Result
from planner.reports.text import printable
from planner.reports.wording import Column, Labels, columns, side_by_side, subtitle, title

ROWS_SHOWN = 30


def show(result: Result, *, assumptions: bool = False) -> None:
    """Print the headlines, the `assumptions` if asked, the `shown` tables and the warnings."""
    if name := result.summary.get("name"):
        say(f"{name} ({subtitle(result)})" if subtitle(result) else name, style="bold")
    for headline in result.headlines:
        say(headline)
    if assumptions and result.assumptions is not None:
        show_table(result.assumptions, {}, rows=len(result.assumptions))
    for name in result.shown:
        with in_crore(result.crore_currency):
            show_table(result.tables[name], result.units, name=name, labels=result.labels)
    if result.warnings:
        say("")
    for warning in result.warnings:
        say(f"Warning: {warning}", style="yellow")


def say(text: str, *, style: str = "") -> None:
    """Print one line of plain text, leaving it to the terminal to wrap."""
    line = _encodable(printable(text))
    if style and sys.stdout and sys.stdout.isatty():
        from rich.console import Console
        from rich.text import Text

        Console(highlight=False).print(Text(line, style=style), soft_wrap=True)
    else:
        print(line, flush=True)


def show_table(
    table: pd.DataFrame,
    units: Mapping[str, str],
    *,
    name: str = "",
    rows: int = ROWS_SHOWN,
    labels: Labels | None = None,
) -> None:
    """Print the first `rows` of `table`. No figure is ever cut short: a wide table continues below."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if table.empty:
        return
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 110)
    say("")
    if name:
        say(title(name), style="bold")
    shown = [
        Column(_encodable(column.heading), _encodable(column.unit), list(map(_encodable, column.cells)), column.numeric)
        for column in columns(table.head(rows), units, labels)
    ]
    most = max(20, console.width * 2 // 5 - 4)
    for position, part in enumerate(side_by_side(shown, lambda column: column.width(most) + 2, console.width)):
        if position:
            say("")
        drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        for column in part:
            head = Text("\n".join(filter(None, (column.heading, column.unit))))
            width = column.width(most)
            drawn.add_column(head, justify="right" if column.numeric else "left", width=width, overflow="fold")
        for cells in zip(*(column.cells for column in part), strict=True):
            drawn.add_row(*map(Text, cells))
        for line in console.render_lines(drawn, pad=False):
            console.print(Text("".join(segment.text for segment in line).rstrip()), soft_wrap=True)
    if len(table) > rows:
        say(f"... and {len(table) - rows:,} more rows", style="dim")


def _encodable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, errors="backslashreplace").decode(encoding)
