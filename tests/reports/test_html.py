from dataclasses import replace

import numpy as np
import pandas as pd

from planner.problems.result import Chart, Series
from planner.reports.charts import svg
from planner.reports.html import page


def report(result):
    return page(result, [svg(chart) for chart in result.charts])


def test_the_answer_comes_first_then_charts_tables_and_assumptions(result):
    text = report(result)
    places = [text.index(mark) for mark in ("=Convert", "<svg", "1,234,568", "15.96")]
    assert places == sorted(places)


def test_users_text_stays_text(result):
    text = report(result)
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in text
    assert not any(mark in text for mark in ("<b>", "<script", "\x1b"))


def test_a_whole_fleet_makes_a_small_report_that_says_what_is_cut(result):
    x = np.arange(398_000.0)
    curve = Chart("curve", "Curve", "Saved", "Cost", "USD/t", [Series("PV", x, np.sqrt(x), "blocks", width=1)])
    text = report(replace(result, tables={"plan": pd.DataFrame({"value": x})}, charts=[curve]))
    assert "of 398,000 rows; plan.csv has them all" in text
    assert len(text.encode()) < 5e6
