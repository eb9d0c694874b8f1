"""A file's bytes as a typed table."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.inputs.files import decode
from planner.inputs.tables.options import Column, TableFile


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


@dataclass(frozen=True)
class Table:
    """A table as read. `frame` is indexed by position; a cell named in `faults` is NaN there."""

    name: str
    frame: pd.DataFrame = field(repr=False)
    labels: list[str]
    rows: np.ndarray = field(repr=False)
    warnings: list[str]
    faults: list[str]

    def place(self, position: int, column: str) -> str:
        """Where a cell of the frame lies in the file."""
        return f"{self.name}: row {self.rows[position]}, column {column}"

    def find(self, name: str) -> str | None:
        """The frame's column for `name`, whatever its case and spacing."""
        return next((column for column in self.frame if _plain(column) == _plain(name)), None)


def read_table(
    data: bytes, options: TableFile, columns: Sequence[Column], *, key: str, currency: str = "money"
) -> Table:
    """Read a table. Faults of structure raise InputError; those of cells are listed in the table's `faults`."""
    frame = pd.read_csv(io.StringIO(decode(data, name=options.file)), dtype=str, na_filter=False)
    if absent := [column.name for column in columns if column.required and column.name not in frame]:
        raise InputError(*(f"{options.file}: no column is called {name}" for name in absent))
    labels = [name for name in frame if name not in {column.name for column in columns}]
    table = Table(options.file, frame, labels, np.arange(len(frame)) + 2, [], [])
    for column in (column for column in columns if column.name in frame):
        cells = frame[column.name].str.strip()
        missing = cells == ""
        bad = (missing & column.required) | (cells.duplicated() & column.unique)
        if column.kind in ("number", "whole"):
            cells = pd.to_numeric(cells, errors="coerce").astype(float)
            bad |= ~missing & ~np.isfinite(cells) | (column.kind == "whole") & (cells % 1 > 0)
            for limit, breaks in ((column.minimum, cells.lt), (column.maximum, cells.gt), (column.above, cells.le)):
                bad |= limit is not None and breaks(limit)
            cells = cells.mask(bad)
        table.faults.extend(f"{table.place(at, column.name)}: bad value" for at in np.flatnonzero(bad)[:10])
        frame[column.name] = cells if column.default is None else cells.mask(missing, column.default)
    return table
