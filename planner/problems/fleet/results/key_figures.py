"""The figures on the first screen of a fleet's report."""

import math
from functools import partial
from typing import Any

import pandas as pd

from planner.arrays import FloatArray
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.results.tables import quantile
from planner.problems.result import KeyFigure, amount, counted


def key_figures(
    spec: FleetSpec, summary: dict[str, Any], years: pd.DataFrame, savings: FloatArray, chances: FloatArray | None
) -> list[KeyFigure]:
    """Saving, outlay, payback, CO2 and risk. `savings` are the plan's on each price path, which have `chances`."""
    money = partial(amount, unit=spec.currency)
    value, back, first = summary["value"], summary["discounted_payback"], years.iloc[(years["spending"] > 0).argmax()]
    span = f"over {counted(spec.years, 'year')}"
    present = f"Present value {span}{', after tax' if spec.tax else ''}, against replacing nothing"
    expected = "Expected outlay" if first["year"] >= spec.start + summary["firm_years"] else "Outlay"
    saved = summary["baseline_co2"] - summary["co2"]
    share = f"{abs(saved) / summary['baseline_co2']:.0%} of the fleet's emissions " if summary["baseline_co2"] else ""
    figures = [
        KeyFigure("Saving" if value >= 0 else "Extra cost", money(abs(value)), present),
        KeyFigure(
            f"{expected} in {first['year']:.0f}",
            money(first["spending"]),
            f"At its deepest, the programme expects to be {money(summary['peak_cash_need'])} out of pocket",
        ),
        KeyFigure("Payback", *_payback(spec, back, summary["irr"], summary["peak_cash_need"])),
        KeyFigure(f"CO2 {'saved' if saved >= 0 else 'added'}", amount(abs(saved), "t"), f"{share or 'In all, '}{span}"),
    ]
    low, high = (float(quantile(savings, level, chances)) for level in (0.1, 0.9))
    if money(low) != money(high):
        worst = "Saves at least" if low >= 0 else "Loses at most"
        note = f"In 9 of 10 futures for the price of {spec.fuel_label}. The best tenth "
        note += f"save {money(high)} or more" if high >= 0 else f"lose {money(-high)} or less"
        figures.append(KeyFigure("Risk", f"{worst} {money(abs(low))}", note))
    return figures


def valuation_figures(spec: FleetSpec, summary: dict[str, Any]) -> list[KeyFigure]:
    """Those of `planner value`."""
    worth, cost = (amount(summary[key], spec.currency) for key in ("unconstrained_option_value", "baseline_cost"))
    figures = [
        KeyFigure("Saving with no limits", worth, "Present value, if each site is converted when that is best for it"),
        KeyFigure("Cost of replacing nothing", cost, f"Present value over {counted(spec.years, 'year')}"),
        KeyFigure(f"Convert in {spec.start}", f"{summary['convert_now']:,}", f"Of {counted(summary['sites'], 'site')}"),
    ]
    if spec.uncertain_fuel and math.isfinite(summary["trigger_price"]):
        price = amount(summary["trigger_price"], spec.uncertain_fuel.price.typed_unit)
        figures.append(KeyFigure("Trigger price", price, "From there, converting beats waiting at half the sites"))
    return figures


def _payback(spec: FleetSpec, years: float | None, rate: float, need: float) -> tuple[str, str]:
    if years is None or not need:
        return "Nothing to repay", "The programme is never out of pocket"
    earns = f". It earns {rate:.0%} a year (IRR)" if math.isfinite(rate) else ""
    if not math.isfinite(years):
        return "None", f"Not within the horizon, in present value{earns}"
    return counted(years, "year"), f"By the start of {spec.start + years:.0f}, in present value{earns}"
