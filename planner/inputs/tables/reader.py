"""A file's bytes as a typed table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.inputs.tables.cells import CellReader
from planner.inputs.tables.defaults import Defaults
from planner.inputs.tables.headers import Assignment, Match, Matcher, find_header
from planner.inputs.tables.layout import open_table
from planner.inputs.tables.options import FLAGS, Column, Source, TableFile
from planner.inputs.tables.raw import cell_place, row_list


class NoRowsError(InputError):
    """A table has its headers and nothing else, which a caller may accept."""


@dataclass(frozen=True)
class Table:
    """A table as read.

    `frame` has the known columns under their own names, and the `labels` as text under the file's headers. `rows` are
    the file's row numbers. A number or date named in `faults` is NaN in the frame. `figures` has the numbers of each
    column with `keep_label`. `units` has the unit in which a column is held, if the file or the user stated any.
    `label_faults` are, by label, cells such as #REF!, for a caller that depends on that label to raise.
    """

    name: str
    frame: pd.DataFrame = field(repr=False)
    labels: list[str]
    rows: NDArray[np.int_] = field(repr=False)
    warnings: list[str]
    faults: list[str]
    figures: dict[str, FloatArray] = field(default_factory=dict, repr=False)
    units: dict[str, str] = field(default_factory=dict)
    label_faults: dict[str, list[str]] = field(default_factory=dict)

    def place(self, position: int, column: str) -> str:
        """Where a cell of the frame lies in the file."""
        return cell_place(self.name, self.rows[position], column)

    def find(self, name: str) -> str | None:
        """The frame's column for `name`, whatever its case and spacing."""
        found = find_header(name, list(self.frame))
        return str(self.frame.columns[found[0]]) if found else None


def read_table(
    data: bytes, options: TableFile, columns: Sequence[Column], *, key: str, currency: str = "money"
) -> Table:
    """Read a table whose `options` stand under the model's `key`, or are FLAGS.

    Faults of structure raise InputError. Those of cells are left in the table's `faults`, for the caller to raise
    together with its own.
    """
    source = Source(options, key)
    defaults = Defaults(columns, source, currency)
    matcher = Matcher(defaults.columns, source, currency)
    raw = open_table(data, matcher)
    found = matcher.assign(raw.headers, raw.units, row=raw.header_row)
    if not len(raw.rows):
        raise NoRowsError(f"{options.file}: there are no rows below the headers in row {raw.header_row}")
    reader = CellReader(raw, currency)
    table = _typed(reader, found, defaults)
    if reader.faulty.any() and not reader.faulty.all():
        if options.skip_faulty_rows:
            return _without(table, reader.faulty)
        if key != FLAGS and reader.faulty.sum() > 1:
            table.faults[-1] += f" (to leave out every such row, set {source.setting('skip_faulty_rows', True)})"
    return table


def _typed(reader: CellReader, found: Assignment, defaults: Defaults) -> Table:
    raw = reader.raw
    matches = [defaults.applied(match) for match in (*found.matches, *found.beside)]
    present = [match.column.name for match in matches]
    absent = [defaults.applied(Match(c, -1)) for c in defaults.columns if c.name in defaults.known.keys() - present]
    values: dict[Match, Any] = {}
    for match in matches:
        if match.column.kind == "text":
            values[match] = pd.array(reader.text(match), dtype="str")
        elif match.column.kind == "date":
            values[match] = reader.dates(match)
    numeric = [match for match in matches if match not in values]
    values.update(zip(numeric, reader.numbers(numeric), strict=True))
    for match in absent:
        filled = np.full(len(raw.rows), match.column.default)
        values[match] = pd.array(filled, dtype="str") if match.column.kind == "text" else filled
    known = [(m.index % (len(raw.headers) + 1), m.column.name, v) for m, v in values.items() if not m.column.keep_label]
    labels, label_faults, fillers = [], {}, defaults.for_labels(list(found.labels.values()))
    for index, name in found.labels.items():
        texts = reader.label(index, name)
        texts = np.where(texts == "", fillers[name], texts) if name in fillers else texts
        labels.append((index, name, pd.array(texts, dtype="str")))
        if faults := reader.label_faults(index, name):
            label_faults[name] = faults
    in_order = sorted([*known, *labels], key=lambda column: column[0])
    doubts = [fault for faults in label_faults.values() for fault in faults]
    return Table(
        raw.source.name,
        pd.DataFrame({name: column for _, name, column in in_order}, copy=False),
        list(found.labels.values()),
        raw.rows,
        warnings=[*raw.warnings, *found.warnings, *reader.warnings, *doubts],
        faults=reader.faults,
        figures={match.column.name: column for match, column in values.items() if match.column.keep_label},
        units={match.column.name: match.unit for match in values if match.unit},
        label_faults=label_faults,
    )


def _without(table: Table, faulty: NDArray[np.bool_]) -> Table:
    """`table` without its `faulty` rows, which the warnings list."""
    listed = f"{table.name}: {faulty.sum():,} of {len(faulty):,} rows are left out as faulty: "
    return replace(
        table,
        frame=table.frame[~faulty].reset_index(drop=True),
        rows=table.rows[~faulty],
        warnings=[listed + row_list(table.rows[faulty]), *(f"left out: {f}" for f in table.faults), *table.warnings],
        faults=[],
        figures={name: figures[~faulty] for name, figures in table.figures.items()},
    )
