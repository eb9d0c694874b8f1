"""The report: one HTML file that needs no network and no script."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup

from planner.problems.result import Result
from planner.reports.text import printable
from planner.reports.wording import Column, columns, key_figures, side_by_side, subtitle, title

ROWS_SHOWN = 200
ROWS_OF_A_LONG_TABLE = 25
_COLUMNS_SHOWN = 60
_CELL_LENGTH = 400
_LETTERS_ACROSS = 110


@dataclass(frozen=True)
class _Table:
    """`parts` are groups of columns narrow enough for a printed page."""

    title: str
    note: str
    parts: list[list[Column]]


def page(result: Result, drawings: Sequence[str]) -> str:
    """The report of `result`, given the SVG of each of its charts."""
    names = dict.fromkeys(
        [*result.shown, *sorted(result.tables, key=lambda name: len(result.tables[name]) > ROWS_SHOWN)]
    )
    assumptions = result.assumptions
    return _template().render(
        summary=result.summary,
        name=result.summary.get("name", "Result"),
        subtitle=subtitle(result),
        headlines=result.headlines,
        warnings=result.warnings,
        charts=[(chart, _inline(drawing)) for chart, drawing in zip(result.charts, drawings, strict=True)],
        tables=[_table(name, result.tables[name], result.units) for name in names],
        figures=columns(key_figures(result, scaled=True), {}),
        assumptions=[] if assumptions is None else columns(assumptions, {}),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    return environment.get_template("report.html.jinja")


def _inline(drawing: str) -> Markup:
    """An SVG document as an element, less the ids that every chart would repeat."""
    return Markup(re.sub(r'<g id="[\w.]+"', "<g", drawing[drawing.index("<svg") :]))


def _table(name: str, table: pd.DataFrame, units: Mapping[str, str]) -> _Table:
    shown = table.iloc[: ROWS_SHOWN if len(table) <= ROWS_SHOWN else ROWS_OF_A_LONG_TABLE, :_COLUMNS_SHOWN]
    cuts = [
        f"the first {kept:,} of {total:,} {what}"
        for kept, total, what in zip(shown.shape, table.shape, ("rows", "columns"), strict=True)
        if kept < total
    ]
    if table.empty:
        return _Table(title(name), "This table has no rows.", [])
    texts = [column.shortened(_CELL_LENGTH) for column in columns(shown, units) if any(column.cells)]
    note = f"Showing {' and '.join(cuts)}; {name}.csv has them all." if cuts else ""
    return _Table(title(name), note, side_by_side(texts, lambda column: column.width(30) + 2, _LETTERS_ACROSS))
