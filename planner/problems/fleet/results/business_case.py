"""The business case: the plan's cash flow against never replacing, and the return on it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import FloatArray
from planner.problems.fleet.model.accounts import Accounts
from planner.problems.fleet.model.costs import OWNER, Item
from planner.problems.fleet.planning import Outcome
from planner.problems.fleet.results.tables import quantile
from planner.problems.result import Formulas
from planner.valuation.returns import internal_rate, payback

_COLUMNS = {
    "purchases": (Item.INSTALLATIONS, Item.REPLACEMENTS),
    "subsidy": (Item.SUBSIDY,),
    "fuel": (Item.FUEL,),
    "om": (Item.OM,),
    "carbon": (Item.CARBON,),
    "tax": (Item.TAX,),
    "end_credit": (Item.END_CREDIT,),
}


def business_case(
    outcome: Outcome, realised: FloatArray, chances: FloatArray | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table `cash_flow`, and the summary's figures. `realised` is the net cash flow by (price path, date)."""
    spec, means, never = outcome.fleet.spec, outcome.means, Accounts.of(outcome.fleet)
    gained = partial(means.accounts.saved_on, never)
    date, discount, cumulative = np.arange(spec.years + 1), outcome.fleet.ledger.discount, realised.cumsum(axis=1)
    flows = {name: means.mean(gained(dict.fromkeys(items, 1.0))) for name, items in _COLUMNS.items()}
    net = np.sum(list(flows.values()), axis=0)
    columns = {"net": net, "discount_factor": discount, "present_value": net * discount, "cumulative": net.cumsum()}
    columns |= {f"cumulative_p{level}": quantile(cumulative, level / 100, chances) for level in (10, 90)}
    (rate,), (roots,) = internal_rate(net[None])
    figures = {
        "irr": rate,
        "irr_reason": None if np.isfinite(rate) else _why_no_rate(net, roots),
        "discounted_payback": payback(net * discount)[()] if net.any() else None,
        "peak_cash_need": max(0.0, -net.cumsum().min()),
    }
    if means.chances is None:  # by the delta method
        by_path, at_rate = gained(OWNER), (1 + np.nan_to_num(rate)) ** -date.astype(float)
        figures["peak_cash_need_error"] = means.estimate(by_path.cumsum(axis=1)[:, net.cumsum().argmin()])[1]
        slope = abs(net @ (date * at_rate)) / (1 + rate)
        figures["irr_error"] = means.estimate(by_path @ at_rate)[1] / slope
    return pd.DataFrame({"date": date, "year": spec.start + date, **flows, **columns}), figures


def _why_no_rate(net: FloatArray, roots: int) -> str:
    if not net.any():
        return "the plan changes no cash flow"
    if roots > 1:
        return "the cash flow changes sign more than once, and several rates give it no present value"
    if net[np.flatnonzero(net)[0]] > 0:
        return "it saves money before it spends any"
    return "its return is beyond measure" if net.sum() > 0 else "it does not earn its outlay back at any rate"


def site_returns(outcome: Outcome) -> dict[str, FloatArray]:
    """For each conversion of the first year, in the plan's order: its own return, at the expected prices."""
    fleet, ledger, firm = outcome.fleet, outcome.fleet.ledger, outcome.policy.firm
    now, ratios = firm.where(firm.year == 0), outcome.means.mean(outcome.means.accounts.ratios)
    rates = np.stack([ledger.rates(OWNER, -date) for date in np.eye(fleet.years + 1)]) * ledger.by_line(ratios)
    flows = ledger.change(fleet.sites.take(now.row), rates, slice(1))[:, 0, now.design, np.arange(now.entries)].T
    return {
        "irr": internal_rate(flows)[0],
        "payback": payback(flows),
        "discounted_payback": payback(flows * ledger.discount),
    }


def formulas(table: pd.DataFrame, discount_rate: float) -> Formulas:
    """How the workbook works the cash flow out, so that it can be audited."""
    columns = {
        "net": "SUM({purchases}:{end_credit})",
        "discount_factor": "1/(1+{discount_rate})^{date}",
        "present_value": "{net}*{discount_factor}",
    }
    totals = {"npv": ("SUM({present_value})", float(table["present_value"].sum()))}
    return Formulas(inputs={"discount_rate": discount_rate}, columns=columns, totals=totals)
