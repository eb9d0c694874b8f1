import io
from dataclasses import replace

import openpyxl
import pandas as pd

from planner.reports import workbook


def opened(result):
    return openpyxl.load_workbook(io.BytesIO(workbook.workbook(result)))


def test_tables_keep_their_numbers_and_gain_units_and_formats(result):
    book = opened(result)
    assert book.sheetnames == ["Summary", "Plan", "Assumptions"]
    head, first, second, *_ = book["Plan"].iter_rows()
    assert [cell.value for cell in head] == ["Site", "Year", "Value (USD)", "Chance (%)"]
    assert [cell.value for cell in first] == ["=1+1", 2019, 1234567.891, 0.25]
    assert [cell.number_format for cell in first[1:]] == ["0", "#,##0", "#,##0%"]
    assert second[1].value is None


def test_no_text_becomes_a_formula_or_markup(result):
    book = opened(result)
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert book["Summary"]["A4"].value == result.headlines[0]
    assert book["Plan"]["A5"].value == "<r>&</r>"


def test_a_cut_table_says_so(result, monkeypatch):
    monkeypatch.setattr(workbook, "CELLS_A_SHEET", 8)
    sheet = opened(result)["Plan"]
    assert "first 2 of 4 rows" in sheet["A1"].value
    assert sheet.max_row == 4


def test_any_table_name_makes_a_sheet(result):
    names = ["summary", "a/b", "a:b", "x" * 40, "x" * 41, "history"]
    assert len(opened(replace(result, tables=dict.fromkeys(names, pd.DataFrame()))).sheetnames) == len(names) + 2
