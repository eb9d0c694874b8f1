import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.reports.delimited import csv_bytes


def rows(table):
    return list(csv.reader(io.StringIO(csv_bytes(table).decode(), newline="")))


@given(st.lists(st.floats(), min_size=1))
def test_numbers_read_back_exactly(numbers):
    read = [float(cell or "nan") for (cell,) in rows(pd.DataFrame({"x": numbers}))[1:]]
    np.testing.assert_array_equal(read, numbers)


@given(st.lists(st.text(), min_size=1))
def test_text_reads_back_less_its_guard(texts):
    for text, (cell,) in zip(texts, rows(pd.DataFrame({"x": texts}))[1:], strict=True):
        assert cell == ("'" + text if text.lstrip("'").startswith(tuple("=+-@\t\r")) else text)


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_formulas_are_guarded_in_cells_and_headings(dtype):
    table = pd.DataFrame({"=a": pd.Series(["=1+1", "'@x", "'a", "-5", None], dtype=dtype), "n": -5})
    assert rows(table) == [["'=a", "n"], ["'=1+1", "-5"], ["''@x", "-5"], ["'a", "-5"], ["'-5", "-5"], ["", "-5"]]


def test_each_type_of_column():
    table = pd.DataFrame(
        {"year": pd.array([2019, None], dtype="Int64"), "firm": [True, False], "mixed": [-1.5, True], "x": [-0.0, None]}
    )
    assert csv_bytes(table) == b"year,firm,mixed,x\n2019,True,-1.5,0.0\n,False,True,\n"
    assert csv_bytes(table.head(0)) == b"year,firm,mixed,x\n"


def test_a_long_table_loses_no_row():
    table = pd.DataFrame({"site": [f"s{n}" for n in range(45_000)], "count": range(45_000)})
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(csv_bytes(table))), table)
