"""`planner follow`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.cli.options import Decimal, Delimiter, Encoding, HeaderRow, Sheet
from planner.cli.output import progress


def follow(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a fleet plan, from `planner run`.")],
    prices: Annotated[Path, typer.Argument(metavar="PRICES", help="A table of year, price and optionally path.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The CSV file to write.")] = None,
    done: Annotated[Path | None, typer.Option(metavar="FILE", help="The conversions really made so far.")] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    header_row: HeaderRow = None,
) -> None:
    """List the sites that a saved plan converts at the prices given."""
    from planner import api
    from planner.reports.terminal import say, show_table

    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "delimiter": delimiter}
    with progress() as report:
        table = api.follow(folder, prices, done=done, out=out, progress=report, header_row=header_row, **reading)
    for headline in table.attrs["headlines"]:
        say(headline)
    show_table(table, {}, rows=10 if out else 30)
    for warning in table.attrs["warnings"]:
        say(f"Warning: {warning}", style="yellow")
    say("")
    say(f"Saved in {out}" if out else "Nothing was saved; add --out FILE for the whole list.")
