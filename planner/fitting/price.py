"""`planner fit price`: growth, volatility and mean reversion from a price history."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError, suggest
from planner.fitting.figures import entries, finite, percent, toml_block, with_interval
from planner.fitting.price_history import History, day, read_history
from planner.fitting.records import Records
from planner.inputs.units import CURRENCY_SYMBOLS, measure
from planner.problems.result import RESULT_FORMAT, Chart, Result, Series, amount
from planner.valuation.calibration.prices import (
    GeometricFit,
    RevertingFit,
    arch_lm_test,
    evenly_spaced,
    fit_clustering,
    fit_geometric,
    fit_reverting,
    unit_root_test,
)
from planner.valuation.prices import PriceProcess

GEOMETRIC, MEAN_REVERTING = PROCESSES = ("geometric", "mean_reverting")
SIGNIFICANT = 0.05
_FEWEST_FOR_TESTS = 15
_FEWEST_FOR_GARCH = 30
_FAN_YEARS = 5


@dataclass(frozen=True)
class _Findings:
    history: History
    geometric: GeometricFit
    reverting: RevertingFit | None
    tests: Mapping[str, float | None]

    @property
    def supported(self) -> str:
        p_value = self.tests["adf_p_value"]
        return MEAN_REVERTING if self.reverting and p_value is not None and p_value < SIGNIFICANT else GEOMETRIC


def fit_price(
    file: str | Path,
    *,
    column: str | None = None,
    date: str | None = None,
    where: Mapping[str, str] | None = None,
    start: str | None = None,
    end: str | None = None,
    resample: str | None = None,
    skip_nonpositive: bool = False,
    trend: bool = False,
    process: str | None = None,
    unit: str | None = None,
    name: str = "diesel",
    **reading: Any,
) -> Result:
    """Fit the geometric and the mean-reverting process to a price history, and say which the data supports.

    The arguments are the flags of `planner fit price`; `reading` takes `sheet`, `decimal` and the other options of a
    table. The summary's `toml` is for the fuel `name` of a model, and the table `prices` is the series as fitted.
    Raises InputError.
    """
    if process not in (None, *PROCESSES):
        raise InputError(f"--process: found {process!r}; {suggest(str(process), PROCESSES)}")
    records = Records(file, [column, date], where or {}, reading)
    history = read_history(
        records, column=column, date=date, start=start, end=end, resample=resample, skip_nonpositive=skip_nonpositive
    )
    unit, warnings = _price_unit(unit, history), list(records.warnings)
    found = _Findings(
        history,
        fit_geometric(times=history.times, prices=history.prices),
        fit_reverting(times=history.times, prices=history.prices, trend=trend),
        _tests(history, trend, warnings),
    )
    reverting = _chosen_reversion(found, process, unit, warnings)
    summary = _summary(found, trend) | {"toml": _toml(found, reverting, unit, name)}
    shown_unit = unit or history.unit
    return Result(
        summary=summary,
        tables={"prices": pd.DataFrame({"date": history.dates, "price": history.prices})},
        headlines=_headlines(found, shown_unit),
        charts=[_chart(found, reverting, shown_unit)],
        units={key: _unit_of(key, shown_unit) for key in (*summary, "price")},
        warnings=[*warnings, *_cautions(found)],
        sources=[records.path],
    )


def _price_unit(stated: str | None, history: History) -> str | None:
    """The user's unit, or else the header's if a model would accept it."""
    unit = stated or history.unit
    currency = re.match(r"\s*([^\s/]*)", unit)[1]  # type: ignore[index]
    unit = unit.replace(currency, CURRENCY_SYMBOLS.get(currency, currency), 1).strip()
    with suppress(ValueError):
        measure(f"1 {unit}", "money/L", "money/kg", "money/kWh", currency=CURRENCY_SYMBOLS.get(currency, currency))
        return unit
    if stated:
        raise InputError(f"--unit: found {stated!r}; write a currency over a volume, mass or energy, such as USD/gal")
    return None


def _tests(history: History, trend: bool, warnings: list[str]) -> dict[str, float | None]:
    """The unit-root and ARCH statistics, each None where the history is too short or too smooth for it."""
    keys = "adf_statistic adf_p_value arch_lm arch_lm_p_value arch_volatility garch_volatility garch_alpha garch_beta"
    found: dict[str, float] = {}
    times, prices = evenly_spaced(times=history.times, prices=history.prices)
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if times is not history.times:
        warnings.append(
            f"the dates are uneven: the unit-root test and GARCH use the price in force every {step * 365.25:.3g} days"
        )
    moving = len(prices) > 2 and np.diff(np.log(prices)).std() > 1e-9
    if moving and len(prices) >= _FEWEST_FOR_TESTS:
        found["adf_statistic"], found["adf_p_value"] = unit_root_test(prices, trend=trend)
        found["arch_lm"], found["arch_lm_p_value"] = arch_lm_test(prices)
    if moving and len(prices) >= _FEWEST_FOR_GARCH:
        if arch := fit_clustering(prices, step=step, garch=False):
            found["arch_volatility"] = float(arch.volatility.mean())
        if garch := fit_clustering(prices, step=step, garch=True):
            found |= {"garch_volatility": garch.volatility.mean(), "garch_alpha": garch.alpha, "garch_beta": garch.beta}
        else:
            warnings.append("the GARCH(1,1) fit did not converge, and is not given")
    return {key: finite(found.get(key)) for key in keys.split()}


def _chosen_reversion(
    found: _Findings, process: str | None, unit: str | None, warnings: list[str]
) -> RevertingFit | None:
    """The mean-reverting fit, if it is the one for the model file."""
    if (process or found.supported) == GEOMETRIC:
        return None
    if found.reverting is None:
        raise InputError("--process: these prices show no pull towards any level; use --process geometric")
    if unit is None:
        need = "a mean-reverting model needs the unit of its prices: add --unit, as in --unit USD/L"
        if process:
            raise InputError(f"--process: {need}")
        warnings.append(f"the block for the model is geometric only because {need}")
        return None
    return found.reverting


def _summary(found: _Findings, trend: bool) -> dict[str, Any]:
    history, reverting = found.history, found.reverting
    return {
        "format": RESULT_FORMAT,
        "observations": len(history.prices),
        "start": day(history.dates[0]),
        "end": day(history.dates[-1]),
        "last_price": float(history.prices[-1]),
        "process": found.supported,
        **entries("volatility", found.geometric.volatility),
        **entries("growth", found.geometric.growth),
        **(entries("reversion", reverting.reversion) if reverting else entries("reversion", None) | {"reversion": 0.0}),
        **entries("long_run_price", reverting.long_run_price if reverting else None),
        "reverting_volatility": reverting.volatility if reverting else None,
        "reverting_growth": finite(reverting.growth) if reverting and trend else None,
        **found.tests,
    }


def _unit_of(key: str, unit: str) -> str:
    if "volatility" in key or "growth" in key:
        return "%"
    return unit if "price" in key else "1/year" if key.startswith("reversion") else ""


def _headlines(found: _Findings, unit: str) -> list[str]:
    history, tests = found.history, found.tests
    lines = [
        f"Volatility is {with_interval(found.geometric.volatility)} a year.",
        f"The expected price grows by {with_interval(found.geometric.growth)} a year.",
        f"That is from {len(history.prices):,} prices in {history.name!r}, {day(history.dates[0])} to "
        f"{day(history.dates[-1])}.",
        _verdict(found),
    ]
    if reverting := found.reverting:
        speed, level = reverting.reversion, reverting.long_run_price
        growing = f" that grows by {percent(reverting.growth)} a year" if reverting.growth else ""
        most = f"{speed.high:.3g}" if np.isfinite(speed.high) else "any speed"
        lines.append(
            f"Taken as mean-reverting, it returns at a speed of {speed.value:.3g} a year (95% interval {speed.low:.3g} "
            f"to {most}; half-life {np.log(2) / speed.value:.3g} years) to a price of {amount(level.value, unit)}"
            f"{growing}."
        )
    if (p_value := tests["arch_lm_p_value"]) is not None:
        fits = {"GARCH(1,1)": tests["garch_volatility"], "ARCH(1)": tests["arch_volatility"]}
        means = " and ".join(f"{percent(value)} by {model}" for model, value in fits.items() if value is not None)
        lines.append(
            f"Large moves {'come' if p_value < SIGNIFICANT else 'are not seen to come'} in clusters (ARCH-LM "
            f"{tests['arch_lm']:.1f}, {_p(p_value)})" + (f"; the mean volatility is {means}." if means else ".")
        )
    return lines


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _verdict(found: _Findings) -> str:
    p_value = found.tests["adf_p_value"]
    if p_value is None:
        return "The history is too short or too smooth for a unit-root test, so geometric is only the default."
    test = f"the unit-root test gives {_p(p_value)}"
    if found.supported == MEAN_REVERTING:
        return f"The data supports mean reversion{'' if p_value < 0.01 else ', but only weakly'}: {test}."
    if p_value < 0.1 and found.reverting:
        return f"The data barely tells the two processes apart: {test}, a hint of mean reversion. Try both."
    return f"The data supports the geometric process, but only weakly: {test}, and it often misses slow mean reversion."


def _cautions(found: _Findings) -> list[str]:
    history, cautions = found.history, []
    span, returns = history.times[-1] - history.times[0], np.diff(np.log(history.prices))
    if span < 5:
        cautions.append(f"the history covers only {span:.2g} years, too few to tell growth or mean reversion")
    if found.geometric.volatility.value > 3 or not -1 < found.geometric.growth.value <= 1:
        cautions.append("the volatility or the growth is beyond what a model accepts; check the dates and the prices")
    if np.mean(returns == 0) > 0.5:
        cautions.append("most prices repeat the one before, as administered prices do; try --resample month")
    if len(returns) >= _FEWEST_FOR_GARCH and returns[1:] @ returns[:-1] < -0.6 * (returns @ returns):
        cautions.append("each move tends to undo the last; check that the column is not two series in turn")
    largest = int(np.argmax(np.abs(returns)))
    if len(returns) >= 20 and returns[largest] ** 2 > 0.4 * np.sum(returns**2):
        before, after = history.prices[largest : largest + 2]
        cautions.append(
            f"one move, from {before:g} to {after:g} on {day(history.dates[largest + 1])}, makes much of the "
            "volatility; check it for a slip or a change of unit"
        )
    return cautions


def _toml(found: _Findings, reverting: RevertingFit | None, unit: str | None, name: str) -> str:
    history, geometric = found.history, found.geometric
    keys: dict[str, tuple[Any, str]] = {}
    if unit:
        keys["price"] = f"{history.prices[-1]:.6g} {unit}", f"on {day(history.dates[-1])}"
    if reverting:
        keys |= {
            "process": (MEAN_REVERTING, ""),
            "reversion": (reverting.reversion.value, ""),
            "long_run_price": (f"{reverting.long_run_price.value:.4g} {unit}", ""),
            "growth": (reverting.growth, "of the long-run price"),
            "volatility": (reverting.volatility, ""),
        }
    else:
        _, low, high = geometric.growth
        keys["growth"] = round(geometric.growth.value, 4), f"95% interval {low:.2g} to {high:.2g}"
        keys["volatility"] = round(geometric.volatility.value, 4), ""
    return toml_block(("fuels", name), keys)


def _chart(found: _Findings, reverting: RevertingFit | None, unit: str) -> Chart:
    """The history, and the fan of the process in the model's block."""
    history, last = found.history, float(found.history.prices[-1])
    process = PriceProcess(price=last, growth=found.geometric.growth.value, volatility=found.geometric.volatility.value)
    if reverting:
        process = PriceProcess(
            price=last,
            growth=reverting.growth,
            volatility=reverting.volatility,
            reversion=reverting.reversion.value,
            long_run_price=reverting.long_run_price.value,
        )
    ahead = np.linspace(0, min(_FAN_YEARS, history.times[-1] - history.times[0]), 61)
    with np.errstate(all="ignore"):
        expected, variance = process.expected(ahead), process.log_variance(ahead)
        low, high = (expected * np.exp(score * np.sqrt(variance) - variance / 2) for score in (-1.28155, 1.28155))
    series = [
        Series("P10 to P90", history.times[-1] + ahead, high, "band", low=low),
        Series("Expected price", history.times[-1] + ahead, expected),
        Series("History", history.times, history.prices),
    ]
    title = f"{history.name}, and the fitted {'mean-reverting' if reverting else 'geometric'} process"
    return Chart("price-fit", title, "Year", "Price", unit or "unit of the file", series)
