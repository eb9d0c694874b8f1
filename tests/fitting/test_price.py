import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from planner import InputError, fit_price

MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS")
WALK = 50 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.05, 60)))
VOLATILITY = np.diff(np.log(WALK)).std(ddof=1) * np.sqrt(12)
COAL = {"sheet": "Monthly Prices", "column": "Coal, Australian", "start": "1980Q1", "end": "2016Q1", "resample": "Q"}


def test_new_york_diesel(public_data):
    summary = fit_price(public_data / "diesel-new-york-daily.csv", end="2016-05-02").summary
    figures = [summary[key] for key in ("observations", "volatility", "garch_volatility", "arch_volatility")]
    assert figures == pytest.approx([2492, 0.3226, 0.3052, 0.3192], abs=1e-4)
    assert (round(summary["growth"], 3), round(summary["arch_lm"], 1)) == (0.008, 80.2)


@pytest.mark.parametrize(
    ("file", "flags", "volatility"),
    [("wti-eia-download.csv", {"end": "2019-12-31"}, 0.3964), ("world-bank-commodities.xlsx", COAL, 0.2132)],
)
def test_publishers_files(public_data, file, flags, volatility):
    assert fit_price(public_data / file, **flags).summary["volatility"] == pytest.approx(volatility, abs=1e-4)


def test_publishers_files_that_need_a_flag(public_data):
    with pytest.raises(InputError, match=r"row 873, .* 2020-04-20 is -36.98.*--end 2020-04-19"):
        fit_price(public_data / "wti-eia-download.csv")
    with pytest.raises(InputError, match=r"19 series, .* --where city=Delhi"):
        fit_price(public_data / "diesel-india-retail.csv")
    delhi = pd.read_csv(public_data / "diesel-india-retail.csv").query("city == 'Delhi'")
    result = fit_price(public_data / "diesel-india-retail.csv", where={"City": "delhi"})
    assert result.summary["observations"] == delhi["date"].nunique()


@pytest.mark.parametrize(
    "columns",
    [
        {"date": MONTHS, "price": WALK},
        {"price": WALK[::-1], "when": (MONTHS + pd.offsets.MonthEnd()).strftime("%d/%m/%Y")[::-1]},
        {"Year": MONTHS.year, "Month": MONTHS.strftime("%b"), "Diesel": WALK},
        {"Year": MONTHS.year, "Month": MONTHS.month, "Diesel": WALK},
        {"Year": MONTHS.year, "Month": MONTHS.strftime("%Y-%m"), "Diesel": WALK},
        {"date": MONTHS, "price": WALK, "volume": range(60), "season": ["wet", "dry"] * 30},
        {"2000-01-01": MONTHS[1:], str(WALK[0]): WALK[1:]},  # no header
    ],
)
def test_monthly_prices_however_they_are_laid_out(write, columns):
    summary = fit_price(write(**columns)).summary
    assert (summary["observations"], summary["volatility"]) == (60, pytest.approx(VOLATILITY))
    assert summary["growth"] == pytest.approx(np.exp(np.log(WALK[-1] / WALK[0]) * 12 / 59 + VOLATILITY**2 / 2) - 1)


def test_uneven_dates_give_back_the_volatility(write):
    rng = np.random.default_rng(1)
    gaps = rng.choice([1, 2, 30], 3000)
    prices = np.exp(np.cumsum(rng.normal(0, 0.25 * np.sqrt(gaps / 365.25))))
    result = fit_price(write(date=pd.Timestamp("1930") + pd.to_timedelta(gaps.cumsum(), "D"), price=prices))
    assert (result.summary["volatility"], result.summary["garch_volatility"]) == pytest.approx((0.25, 0.25), rel=0.06)


def test_the_window_includes_its_ends_and_only_its_cells_are_checked(write):
    file = write(date=MONTHS, price=["closed", *WALK[1:-1], -1])
    assert fit_price(file, start="2000Q2", end="2003").summary["observations"] == 45
    assert fit_price(file, start="2000-02", skip_nonpositive=True).summary["observations"] == 58


def test_mean_reversion_is_found_and_pasted(write, pasted):
    kept = np.exp(-1.5 / 12)
    shocks = np.random.default_rng(2).normal(0, 0.3 * np.sqrt((1 - kept**2) / 3), 2400)
    columns = {
        "date": pd.date_range("1820", periods=2400, freq="MS"),
        "p": 3 * np.exp(lfilter([1], [1, -kept], shocks)),
    }
    assert "--unit" in fit_price(write(**columns)).warnings[0]
    result = fit_price(write(**{"date": columns["date"], "Price ($/gal)": columns["p"]}))
    fuel = pasted(result.summary["toml"]).fuels["diesel"]
    assert fuel.process == result.summary["process"] == "mean_reverting"
    assert fuel.reversion == pytest.approx(1.5, abs=2 * np.sqrt(2 * 1.5 / 200))  # two standard errors
    assert (fuel.long_run_price.typed_value, fuel.volatility) == pytest.approx((3, 0.3), rel=0.04)


def test_a_random_walk_is_geometric_and_pasted(write, pasted):
    result = fit_price(write(date=MONTHS, price=WALK))
    assert "geometric process, but only weakly" in " ".join(result.headlines)
    assert pasted(result.summary["toml"]).fuels["diesel"].volatility == round(VOLATILITY, 4)


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"date": MONTHS[:3], "price": WALK[:3]}, {}, "too few prices: found 3"),
        ({"date": MONTHS, "price": 2.5}, {}, "constant, at 2.5"),
        ({"date": MONTHS, "price": [0, *WALK[1:]]}, {}, "row 2, column price: the price on 2000-01-01 is 0"),
        ({"date": [*MONTHS[:30]] * 2, "price": WALK}, {}, "rows 2, 32 give different prices.*several series"),
        ({"date": MONTHS, "price": WALK * ([1, 2] * 30), "city": ["a", "b"] * 30}, {}, "--where city=a"),
        ({"date": MONTHS, "petrol": WALK, "diesel": WALK}, {}, "name one with --column"),
        ({"date": MONTHS.strftime("%d/%m/%Y"), "price": WALK}, {}, "--day-first"),
        ({"a": WALK, "b": WALK}, {}, "no column holds dates"),
        ({"date": MONTHS, "price": WALK}, {"column": "prise"}, "did you mean 'price'"),
        ({"date": MONTHS, "price": WALK}, {"end": "03/04/2020"}, "--end: .* year first"),
        ({"date": MONTHS, "price": WALK}, {"resample": "fortnight"}, "--resample"),
        ({"date": MONTHS, "price": WALK}, {"unit": "litre"}, "--unit"),
        ({"date": MONTHS, "price": WALK}, {"decimal": ";"}, "--decimal"),
    ],
)
def test_refusals(write, columns, flags, message):
    with pytest.raises(InputError, match=message):
        fit_price(write(**columns), **flags)


@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.sampled_from([1, 1, 2, 2.5, 1e-9, 1e17, "", 3])), min_size=6, max_size=40
    ),
    st.booleans(),
)
def test_any_series_gives_figures_or_a_clear_error(tmp_path_factory, rows, trend):
    file, days = tmp_path_factory.getbasetemp() / "any.csv", np.cumsum([gap for gap, _ in rows])
    lines = [f"{np.datetime64('2000-01-01') + day},{price}" for day, (_, price) in zip(days, rows, strict=True)]
    file.write_text("\n".join(["date,price (USD/L)", *lines]))
    try:
        assert json.loads(json.dumps(fit_price(file, trend=trend).summary, allow_nan=False))["volatility"] >= 0
    except InputError as error:
        assert "any.csv" in str(error)
