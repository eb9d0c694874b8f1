"""A national plan's summary figures, and the units of all its figures."""

from typing import Any

import numpy as np

from planner.arrays import FloatArray
from planner.problems.national.model.system import System
from planner.problems.national.planning import Outcome
from planner.problems.national.results import hourly
from planner.problems.result import relative_gap
from planner.valuation.exposure import bill_deviation, bill_surprises
from planner.valuation.finance import tail_mean

PATHS = 100_000  # puts the sampled quantiles within about half a per cent of the spread


def units(system: System) -> dict[str, str]:
    """The unit of every summary key and column."""
    currency = system.spec.currency
    money = """cost later_value net_cost bound total_cost baseline_cost social_cost subsidy_cost carbon_revenue
    subsidy_beyond_horizon
    target_cost research_saving research_cost total_cost_std total_cost_p10 total_cost_p50 total_cost_p90
    total_cost_cvar research investment spending budget research_limit knowledge fixed_om fossil_cost carbon_cost
    externality_cost plan building_nothing baseline difference running_cost unserved_cost of_which_now"""
    return {
        **dict.fromkeys(money.split(), currency),
        **{f"build_{name}_mw": "MW" for name in system.names},
        **{f"fund_{name}": currency for name in system.names},
        **dict.fromkeys(("year", "from_year", "to_year", "last_year_funded"), "year"),
        **dict.fromkeys(
            ("build_mw", "capacity_mw", "experience_mw", "clean_capacity_mw", "clean_capacity_target_mw"), "MW"
        ),
        **dict.fromkeys(("generation_gwh", "demand_gwh", "clean_gwh", "fossil_gwh", "surplus_gwh"), "GWh"),
        **dict.fromkeys(("co2", "co2_saved", "co2_target", "baseline_co2", "discounted_co2"), "t"),
        **dict.fromkeys(("gap", "share", "cost_lowered_by", "clean_share", "clean_share_target"), "%"),
        **dict.fromkeys(("lcoe", "fossil_price"), f"{currency}/kWh"),
        **dict.fromkeys(("level", "used"), "the row's unit"),
        **dict.fromkeys(("marginal_cost", "shadow_price"), f"{currency}/unit"),
        "unit_cost": f"{currency}/kW",
        **dict.fromkeys(("cost_per_tonne", "levelised_cost_per_tonne"), f"{currency}/t"),
        "binding_years": "years",
        **(hourly.units(system) if system.shapes else {}),
    }


def summary(outcome: Outcome, *, seed: int) -> dict[str, Any]:
    """The figures of `summary.json`."""
    best, baseline, system = outcome.best, outcome.baseline, outcome.system
    saved = 0 - outcome.above_baseline(lambda plan: plan.co2.sum())
    discounted = -outcome.above_baseline(lambda plan: plan.discounted_co2)
    extra = outcome.above_baseline(lambda plan: plan.social_cost)
    bills = system.discount[1:] * best.cash["fossil generation"]
    risk = _risk(best.cost, bills, volatility=system.fossil.volatility, seed=seed)
    return {
        "status": "optimal" if outcome.proven else "feasible",
        "cost": best.cost,
        "later_value": best.state.later_value.sum(),
        "net_cost": best.net_cost,
        "bound": outcome.bound,
        "gap": relative_gap(value=-best.net_cost, bound=-outcome.bound),
        "total_cost": best.cost,
        "baseline_cost": baseline.cost if baseline else None,
        "target_cost": outcome.target_cost,
        "research_cost": best.present["R&D"],
        "research_saving": outcome.research_saving,
        "subsidy_cost": 0 - best.present["subsidy and cheap loans"],
        "subsidy_beyond_horizon": best.present["subsidy beyond the horizon"],
        "carbon_revenue": best.present["carbon price"],
        "social_cost": best.social_cost,
        "co2": best.co2.sum(),
        "discounted_co2": best.discounted_co2,
        "baseline_co2": baseline.co2.sum() if baseline else None,
        "co2_saved": saved,
        "cost_per_tonne": extra / saved if saved > 0 else None,
        "levelised_cost_per_tonne": extra / discounted if discounted > 0 else None,
        **(risk if system.spec.fossil else dict.fromkeys(risk)),
        **(hourly.figures(outcome) if outcome.hours else {}),
    }


def _risk(cost: float, bills: FloatArray, *, volatility: float, seed: int) -> dict[str, float]:
    surprises = bill_surprises(bills, volatility=volatility, paths=PATHS if volatility else 1, seed=seed)
    # Surprises average zero, so the best 95% give the mean of the worst 5%, without the noise of its long tail.
    worst = 0.95 / 0.05 * tail_mean(-surprises, level=0.05)
    low, middle, high = cost + np.quantile(surprises, [0.1, 0.5, 0.9])
    deviation = bill_deviation(bills, volatility=volatility)
    return {
        "total_cost_std": deviation,
        "total_cost_p10": low,
        "total_cost_p50": middle,
        "total_cost_p90": high,
        "total_cost_cvar": cost + worst,
    }
