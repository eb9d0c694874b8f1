"""A plan in sentences, the answer first."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.planning import Outcome
from planner.problems.presentation.words import in_words, opening
from planner.problems.result import amount, counted, listed

_BINDING = 3  # limits that get a sentence; the table has them all
_COINS = {"USD": ("dollar", "cents"), "EUR": ("euro", "cents"), "GBP": ("pound", "pence"), "INR": ("rupee", "paise")}


def headlines(outcome: Outcome, summary: dict[str, Any], found: dict[str, pd.DataFrame]) -> Iterator[str]:
    """`found` are the result's tables."""
    spec, years, value = outcome.fleet.spec, found["years"], summary["value"]
    money = partial(amount, unit=spec.currency)
    yield from _first_step(spec, found, summary["firm_years"])
    about = "about " if outcome.means.chances is None else ""
    after_tax = ", after tax" if spec.tax else ""
    yield (
        f"The plan {'saves' if value >= 0 else 'costs an extra'} {about}{money(abs(value))} in present value"
        f"{after_tax}: the fleet costs {money(summary['total_cost'])} over {counted(spec.years, 'year')}, against "
        f"{money(summary['baseline_cost'])} if nothing is replaced."
    )
    if found["cash_flow"]["net"].any():
        yield _returns(spec, summary, found["cash_flow"])
    if outcome.adaptive:
        yield _adapting(outcome, summary)
    if 0 < outcome.end < spec.years:
        yield f"The rollout ends in {spec.start + outcome.end - 1}: the limits and the sites allow no later conversion."
    last = years.iloc[-1]
    converted = f"{last['converted']:,.0f} of {counted(summary['sites'], 'site')}"
    if outcome.adaptive:
        converted = f"on average {last['converted_share']:.0%} of the sites"
    co2, otherwise = amount(last["co2"], "t"), amount(last["baseline_co2"], "t")
    instead = f" instead of {otherwise}" if co2 != otherwise else ", about as if nothing were replaced"
    yield f"By {last['year']:.0f} it converts {converted}, and CO2 is {co2} a year{instead}."
    yield _proof(outcome, summary)
    if spec.sized_technologies and summary["gap"] is not None:
        yield (
            f"That holds over the sizes offered: up to {summary['sizes_offered']} for each site and technology, chosen "
            "for their profit with the limits priced in."
        )
    if any(kit.design.interpolated for kit in outcome.fleet.ledger.designs):
        yield "In a fleet this large, what PV and batteries leave to the fuel is interpolated between simulated sizes."
    for limit, prices in list(found["shadow_prices"].groupby("limit", sort=False))[:_BINDING]:
        most = prices.loc[prices["shadow_price"].idxmax()]
        yield _easing(spec, str(limit), most["year"], most["shadow_price"], most["unit"].partition(" per ")[2])


def mix_of(spec: FleetSpec, counts: Mapping[str, float] | pd.Series) -> str:
    """What follows a number of sites, given the `counts` by technology: " to solar", or " (2 to solar, 1 to wind)"."""
    each = [(count, spec.label_of(str(name))) for name, count in counts.items() if count]
    if len(each) > 1:
        return f" ({', '.join(f'{count:,.0f} to {label}' for count, label in each)})"
    return f" to {each[0][1]}" if each else ""


def _easing(spec: FleetSpec, key: str, year: int, worth: float, unit: str) -> str:
    """What the multiplier `worth`, for each `unit` of a constraint, means in its dearest `year`."""
    limit, money = in_words(key, spec.label_of), amount(worth, spec.currency)
    if key == "targets.converted_share":
        return f"{opening(limit)} costs most in {year}: one site fewer would save about {money}."
    if key.startswith("targets."):
        return f"{opening(limit)} costs most in {year}: one more tonne allowed would save about {money}."
    when = "" if key.startswith("limits.spans.") else f" most in {year}"
    if unit != spec.currency:
        more = f"unit of {unit}" if key.startswith("limits.uses.") else unit
        return f"{opening(limit)} holds the plan back{when}: one more {more} would save about {money}."
    coin, hundredths = _COINS.get(spec.currency, (spec.currency, ""))
    if hundredths and 0.015 <= worth < 0.995:
        money = f"{100 * worth:.0f} {hundredths}"
    elif hundredths:
        money = f"{amount(worth)} {coin}s"
    whose = "that year's budget" if when else "it"
    gain = f"one more {coin} of {whose} saves {money}, besides paying for itself"
    return f"{opening(limit)} holds the plan back{when}: {gain}."


def _first_step(spec: FleetSpec, found: dict[str, pd.DataFrame], firm_years: int) -> Iterator[str]:
    firm = found["years"].iloc[:firm_years]
    busy = firm[firm["conversions"] > 0]
    if busy.empty:
        yield f"In {spec.start}, convert no site."
    else:
        row = busy.iloc[0]
        mix = mix_of(spec, {name: row[f"conversions_to_{name}"] for name in spec.new_technologies})
        idle = "" if row["year"] == spec.start else f"In {spec.start}, convert no site. "
        spending = amount(row["spending"], spec.currency)
        yield f"{idle}In {row['year']:.0f}, convert {counted(row['conversions'], 'site')}{mix}, for {spending}."
        if row.get("installations", 0) > row["spending"]:
            whole, counts_all = amount(row["installations"], spec.currency), spec.limits.budget_counts == "full_price"
            yield f"That is the owner's share, after subsidy and cheap loans, of kit that costs {whole}." + (
                f" The budget counts {'the whole price' if counts_all else 'only that share'}."
                if "budget" in row
                else ""
            )
    if "depots" in found and len(now := found["depots"].query(f"year == {spec.start}")["depot"]):
        yield f"In {spec.start}, open the {'depots' if len(now) > 1 else 'depot'} {listed(now, 6)}."


def _returns(spec: FleetSpec, summary: dict[str, Any], cash: pd.DataFrame) -> str:
    """The figures are those of the expected cash flow, whose trough may be much shallower than a single path's."""
    rate, back, need = summary["irr"], summary["discounted_payback"], summary["peak_cash_need"]
    earns = f"has no IRR, since {summary['irr_reason']}" if summary["irr_reason"] else f"has an IRR of {rate:.1%}"
    peak, deep = (amount(figure, spec.currency) for figure in (need, -cash["cumulative_p10"].min()))
    varies = not np.allclose(cash["cumulative_p10"], cash["cumulative_p90"])
    programme = "On its expected cash flow, the programme" if varies else "The programme"
    deeper = -cash["cumulative_p10"].min() > need and deep != peak
    risk = f" On at least 1 price path in 10, it needs {deep} or more." if deeper else ""
    if not need:
        return f"{programme} {earns}, and is never out of pocket.{risk}"
    pays = f"has paid back by the start of {spec.start + back:.0f}" if math.isfinite(back) else "does not pay back"
    return f"{programme} {earns}. In present value it {pays}, and its peak need for cash is {peak}.{risk}"


def _adapting(outcome: Outcome, summary: dict[str, Any]) -> str:
    """The gain is counted from the bound on all fixed schedules, so that a better packing is never credited to it."""
    spec, proven = outcome.fleet.spec, math.isfinite(outcome.fixed.bound)
    follows = (
        f"From {spec.start + summary['firm_years']} it follows the price of {spec.fuel_label}, choosing each year's "
        "sites once that price is known"
    )
    gain = summary["value"] - (outcome.fixed.bound if proven else outcome.fixed.value)
    if gain <= 2 * summary["value_error"] + 1e-9 * abs(summary["value"]):
        return f"{follows}, but is not shown to gain by that over the best fixed schedule."
    rival = "any fixed schedule" if proven else "the best fixed schedule found"
    about = "about " if outcome.means.chances is None else ""
    return f"{follows}, which gains {about}{amount(gain, spec.currency)} over {rival}."


def _proof(outcome: Outcome, summary: dict[str, Any]) -> str:
    """The bound is proven. The gap is proven only if the value is exact."""
    gap, currency = summary["gap"], outcome.fleet.spec.currency
    if gap is None:
        return "A better plan may exist: no bound is proven, because the fleet's own purchases lower its prices."
    if outcome.means.chances is None:
        most = _per_cent(gap + 2 * summary["gap_error"])
        worst = f", and {most} below at two standard errors" * (most != _per_cent(gap))
        return (
            f"No plan can save more than {amount(summary['bound'], currency)}. This plan's saving is estimated from "
            f"{summary['paths']:,} price paths (standard error {amount(summary['value_error'], currency)}): it is "
            f"about {_per_cent(gap)} below that{worst}."
        )
    room = amount(summary["bound"] - summary["value"], currency)
    return (
        f"No plan can be better by more than {room}: the gap is {_per_cent(gap)}." if gap else "No plan can be better."
    )


def _per_cent(share: float) -> str:
    return f"{100 * share:{'.2g' if share < 0.1 else '.0f'}}%"
