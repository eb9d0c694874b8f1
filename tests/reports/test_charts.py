from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from planner.errors import InputError
from planner.problems.result import Chart, Series
from planner.reports.charts import save_chart, svg
from planner.reports.marks import draw_marks, lay_out


def chart(*series, unit="USD"):
    return Chart("c", "Title", "Year", "Cost", unit, series)


def texts(drawn):
    return [text.text for text in ElementTree.fromstring(svg(drawn)).findall(".//{*}text")]


def boxes(*series):
    """Left, bottom, right and top of each box."""
    axes = Figure().add_subplot()
    draw_marks(axes, lay_out(chart(*series)))
    return np.array([path.get_extents().extents for drawn in axes.collections for path in drawn.get_paths()])


def test_axes_have_scaled_units_and_whole_years():
    shown = texts(chart(Series("a", [2020, 2021], [0, 3e9])))
    assert shown[:3] == ["2020", "2021", "Year"]
    assert {"3", "Cost (billion USD)"} <= set(shown)


def test_a_fraction_is_shown_as_a_percentage():
    assert {"50", "Cost (%)"} <= set(texts(chart(Series("a", [2020, 2021], [0, 0.5]), unit="%")))


def test_labels_are_shown_as_typed():
    labels = ["$5 to $6", "_hidden", "<b>", r"$\frac{$"]
    assert set(labels) <= set(texts(chart(*(Series(label, [1, 2], [1, 2]) for label in labels))))


def test_names_that_are_left_out_are_counted():
    assert "Title (the first 60 of 70)" in texts(chart(Series("a", [f"n{n}" for n in range(70)], range(70), "bars")))


def test_bars_stack_away_from_zero_by_their_year():
    series = [
        Series("a", [1, 2], [3, np.nan], "bars"),
        Series("b", [1], [-2], "bars"),
        Series("c", [2, 1], [4, 5], "bars"),
    ]
    assert boxes(*series)[:, [1, 3]].tolist() == [[0, 3], [-2, 0], [0, 4], [3, 8]]


def test_grouped_bars_stand_side_by_side():
    first, second = boxes(Series("a", [1], [3], "grouped"), Series("b", [1], [4], "grouped"))
    assert first[2] == pytest.approx(second[0]) == 1
    assert (first[1], second[1]) == (0, 0)


def test_blocks_are_as_wide_as_given():
    assert boxes(Series("a", [0, 2], [-1, 4], "blocks", width=[2, 5])).tolist() == [[0, -1, 2, 0], [2, 0, 7, 4]]


def test_very_many_blocks_keep_their_area_and_their_own_places():
    x = np.arange(100_000.0)
    mine = x // 10_000 % 2 == 0
    drawn = boxes(*(Series(str(own[0]), x[own], x[own], "blocks", width=1) for own in (mine, ~mine)))
    assert len(drawn) < 2_000
    assert np.sum((drawn[:, 2] - drawn[:, 0]) * drawn[:, 3]) == pytest.approx(1e10 / 2, rel=1e-3)


def test_ranges_never_hide_one_another():
    low = Series("low", ["key"], [3], "ranges", low=[5])
    opposite = boxes(low, Series("high", ["key"], [8], "ranges", low=[5]))
    assert opposite[:, [0, 2]].tolist() == [[3, 5], [5, 8]]
    assert opposite[0, 1] == opposite[1, 1]
    alike = boxes(low, Series("high", ["key"], [1], "ranges", low=[5]))
    assert alike[0, 3] == pytest.approx(alike[1, 1])


@pytest.mark.parametrize(("ending", "start"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_chart_is_saved_by_its_ending(ending, start, tmp_path):
    save_chart(chart(Series("a", [1, 2], [1, 2])), tmp_path / f"c.{ending}")
    assert (tmp_path / f"c.{ending}").read_bytes().startswith(start)


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        save_chart(chart(), tmp_path / "prices.csv")
