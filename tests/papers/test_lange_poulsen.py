"""Expected figures are the thesis's own, or were recomputed from it by separate code."""

import pandas as pd
import pytest
from pytest import approx

from planner.inputs.shipped import DATASETS
from planner.papers.figure import Verdict
from planner.papers.lange_poulsen import INPUTS, PRINTED, Tower, figures

SAME, SLIP, NEITHER = Verdict.REPRODUCED, Verdict.WITH_SLIP, Verdict.NOT_REPRODUCIBLE


@pytest.fixture(scope="module")
def find():
    rows = figures()
    return lambda start: next(row for row in rows if row.name.startswith(start))


@pytest.mark.parametrize(
    ("name", "recomputed", "within", "verdict"),
    [
        ("Table 3.13: whole system", 12_156.89, 0.01, SAME),
        ("Present cost at its fuel prices: fuel cell", 25_022, 0.5, SAME),
        ("Present cost at its fuel prices: diesel", 16_751, 0.5, SAME),
        ("Present cost at its fuel prices: diesel, running", 12_987, 0.5, SAME),
        ("LCOE: fuel cell", 835, 0.5, SLIP),
        ("LCOE: diesel", 559, 0.5, SLIP),
        ("Price of diesel", 25.14, 0.005, SLIP),
        ("Price of methanol", 18.0, 0.05, SLIP),
        ("Present cost, units put right: diesel", 35_318, 0.5, SLIP),
        ("Present cost, units put right: fuel cell", 29_085, 0.5, SLIP),
        ("Learning rate", 23.15, 0.005, SAME),
        ("Learning in a year", 7.1, 0.05, SLIP),
        ("Option value from its printed lattice", 641.8, 0.1, SAME),
        ("Option value in its summary", 641.8, 0.1, NEITHER),
        ("Option value from its inputs", 635.3, 0.25, SLIP),
        ("Option value at a WACC of 10%", 1533, 1, NEITHER),
        ("Option value at a WACC of 20%", 364, 0.5, NEITHER),
        ("Table 5.6", 120, 0, SAME),
        ("Table 6.1: all 398,000", 0.398 * 635.3, 0.1, SLIP),
    ],
)
def test_figures_match_the_recomputed_ones(find, name, recomputed, within, verdict):
    assert (find(name).ours, find(name).verdict) == (approx(recomputed, abs=within), verdict)


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        ("Table 5.5: strike prices, worst of 15", SAME),
        ("Table 5.5: generator's costs, worst of 120: year 11", SLIP),
        ("Table 5.5: option values from its printed lattice, worst of 120", SAME),
        *((f'Appendix 4: chance of "{name}", worst of 15', SAME) for name in PRINTED["chances"]),
        ("Table 5.5: chances in year 15, worst of 15", SLIP),
        ("Table 6.1: operators' option values, worst of 9", SLIP),
    ],
)
def test_whole_tables_are_retraced(find, table, verdict):
    assert find(table).verdict is verdict


def test_strike_prices_are_within_three_whole_dollars():
    assert [round(Tower().strike(date)) for date in range(15)] == approx(PRINTED["strike"], abs=3)


def test_only_year_11_needs_the_stray_om():
    slipped = Tower(stray_om=True)
    for date, (costs, printed) in enumerate(zip(Tower().underlying(), PRINTED["underlying"], strict=True)):
        assert costs[::-1] + (210 if date == 10 else 0) == approx(printed, rel=5e-4)
    assert slipped.option_value() == approx(642.2, abs=0.25)


def test_the_shipped_cohorts_add_up_to_each_operators_towers():
    towers = pd.read_csv(DATASETS / "india-towers.csv")
    assert towers.groupby("operator")["count"].sum().to_dict() == {name: n for name, (n, _) in INPUTS["towers"].items()}
    assert towers["count"].sum() == 398_000
    assert towers["site"].is_unique
