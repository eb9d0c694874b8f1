"""What every command returns: figures, tables, sentences and charts, with nothing of how they are drawn."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from planner.problems.presentation.explorer import Explorer
from planner.problems.presentation.numbering import regrouped, scales

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Series:
    """One set of marks on a chart.

    `bars` stack, `grouped` bars stand side by side, `limit` is a dashed step line, `band` fills from `low` to `y`,
    `blocks` are bars `width` wide from `x` (a cost curve), and `ranges` are horizontal bars from `low` to `y` for the
    names in `x` (a tornado; `low` may exceed `y`). NaN and infinity leave a gap.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "points", "bars", "grouped", "limit", "band", "blocks", "ranges"] = "line"
    low: ArrayLike | None = None
    width: ArrayLike | None = None


@dataclass(frozen=True)
class Chart:
    """A chart. `name` is its file's; each axis has a label and a unit, to which large figures add a scale.

    A series with nothing to show is left out of the result, and so is a chart that is left with too little.
    `y_range` cuts the scale short of outliers. The labels in `colour_order` take the first colours, drawn or not.
    """

    name: str
    title: str
    x_label: str
    y_label: str
    y_unit: str
    series: Sequence[Series]
    x_unit: str = ""
    caption: str = ""
    log_x: bool = False
    log_y: bool = False
    y_range: tuple[float, float] | None = None
    colour_order: Sequence[str] = ()


def by_year(name: str, title: str, label: str, unit: str, series: Sequence[Series], caption: str = "") -> Chart:
    """A chart over the years. `label` and `unit` are those of its figures."""
    return Chart(name, title, "Year", label, unit, series, caption=caption)


@dataclass(frozen=True)
class KeyFigure:
    """One of the four to six figures on a report's first screen: its name, its words, and how to read it."""

    label: str
    text: str
    note: str = ""


@dataclass(frozen=True)
class Formulas:
    """What a table's sheet in the workbook works out for itself, so that it can be audited.

    `inputs` are figures that get a cell each. `columns` gives some of the table's columns a spreadsheet formula, in
    which `{name}` is an input or a cell of the same row. Each of `totals` is a formula, in which `{name}` is an input
    or a whole column, and its value. Readers that do not calculate see that value, and the table's own figures.
    """

    inputs: Mapping[str, float]
    columns: Mapping[str, str]
    totals: Mapping[str, tuple[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    """The outcome of a command.

    `summary` is `summary.json`, and each of `tables` is `NAME.csv`. `headlines` is the answer in plain sentences, the
    main one first. `units` gives the unit of a column or summary key, where "%" marks a fraction that is shown as a
    percentage. `assumptions` has the columns `input`, `value` and `unit`. `files` are stored beside the tables.
    `shown` names the small tables that the terminal prints. `sources` are the input files, never to be overwritten.
    `formulas` are by the name of their table. A result is `interrupted` if Ctrl-C ended its search.

    The rest is for the reader. `key_figures` and the tables in `leading` open the report, and the `explorer` stands in
    for the tables in `unlisted`. `labels` are the words for names, by what they name: "technology", "scenario",
    "limit", "input" or a column's "heading". Sums of `crore_currency` are shown in lakh and crore. `assumed` are
    inputs that are not yet the user's own.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    headlines: Sequence[str] = ()
    charts: Sequence[Chart] = field(default=(), repr=False)
    units: Mapping[str, str] = field(default_factory=dict, repr=False)
    assumptions: pd.DataFrame | None = field(default=None, repr=False)
    warnings: Sequence[str] = ()
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    shown: Sequence[str] = field(default=(), repr=False)
    sources: Sequence[Path] = field(default=(), repr=False)
    formulas: Mapping[str, Formulas] = field(default_factory=dict, repr=False)
    key_figures: Sequence[KeyFigure] = field(default=(), repr=False)
    leading: Sequence[str] = field(default=(), repr=False)
    explorer: Explorer | None = field(default=None, repr=False)
    unlisted: Sequence[str] = field(default=(), repr=False)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    crore_currency: str = field(default="", repr=False)
    assumed: Mapping[str, Any] = field(default_factory=dict, repr=False)
    interrupted: bool = field(default=False, repr=False)

    @property
    def plan(self) -> pd.DataFrame:
        """The table of `plan.csv`."""
        return self.tables["plan"]

    @property
    def years(self) -> pd.DataFrame:
        """The table of `years.csv`."""
        return self.tables["years"]

    def _repr_html_(self) -> str:
        """How a notebook shows it: the sentences, key figures and charts.

        A notebook asks the object itself, so this is the one place that reaches up to the reports.
        """
        return str(import_module("planner.reports.html").notebook_view(self))


def as_json(figure: Any) -> Any:
    """`figure` as JSON holds it: Python numbers, and None for what is not finite."""
    if isinstance(figure, Mapping):
        return {str(key): as_json(entry) for key, entry in figure.items()}
    if isinstance(figure, list | tuple | np.ndarray):
        return [as_json(entry) for entry in figure]
    figure = figure.item() if isinstance(figure, np.generic) else figure
    return None if isinstance(figure, float) and not math.isfinite(figure) else figure


def relative_gap(*, value: float, bound: float) -> float:
    """`(bound - value) / |bound|`, 0 when they are equal; against a bound of zero, the share of `|value|`."""
    if bound - value <= 1e-11 * max(abs(bound), abs(value)):
        return 0.0
    return (bound - value) / (abs(bound) or abs(value))


def amount(number: float, unit: str = "") -> str:
    """A figure for a sentence, to three or more digits: "7.09 billion USD", "8,357 USD", "0.86 USD/L"."""
    if not math.isfinite(number):
        return "none"
    for size, word in scales(unit):
        if abs(number) >= size * 0.9995:
            scaled = number / size
            digits = regrouped(f"{scaled:,.0f}", unit) if abs(scaled) >= 100 else f"{scaled:.3g}"
            return f"{digits} {word} {unit}".strip()
    return f"{f'{number:,.0f}' if abs(number) >= 100 else f'{number + 0.0:.3g}'} {unit}".strip()


def counted(count: float, noun: str) -> str:
    """A count for a sentence: "1 site", "1,200 sites"."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"


def listed(phrases: Iterable[str], most: int | None = None) -> str:
    """Phrases for a sentence, each once: "a, b and c" or, if there are over `most`, "a, b and 5 more"."""
    shown = list(dict.fromkeys(phrases))
    if most is not None and len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
