"""Histories that run from left to right, as the IEA, IRENA and the World Bank publish them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import IntArray
from planner.inputs.tables.dates import period_named
from planner.inputs.tables.grid import as_text
from planner.inputs.tables.headers import find_header
from planner.inputs.tables.raw import RawTable


def turn(raw: RawTable, rows: IntArray, dated: list[int], names: Sequence[str]) -> tuple[RawTable, int | None]:
    """A table with a column for each of `rows` and a row for each `dated` column, and the label that names them.

    That label is the one that holds most of the `names` asked for, or else the first to tell the rows apart.
    """
    labels = {
        index: [as_text(cell) for cell in raw.cells[rows, index]]
        for index in range(len(raw.headers))
        if index not in dated
    }
    naming = max(
        labels,
        key=lambda index: (sum(bool(find_header(name, labels[index])) for name in names), len(set(labels[index]))),
        default=None,
    )
    texts = [""] * len(rows) if naming is None else labels[naming]
    headers = [text or f"row {row}" for text, row in zip(texts, raw.rows[rows], strict=True)]
    dates = np.array([period_named(raw.headers[index]) for index in dated], dtype=object)
    body = np.ix_(rows, np.array(dated))
    states = None if raw.states is None else np.insert(raw.states[body].T, 0, 0, axis=1)
    turned = replace(
        raw,
        headers=["date", *headers],
        units=[""] * (len(rows) + 1),
        cells=np.column_stack([dates, raw.cells[body].T]),
        rows=np.array(dated) + 1,
        states=states,
        turned=dict(zip(["date", *headers], [raw.header_row, *raw.rows[rows].tolist()], strict=True)),
    )
    return turned, naming
