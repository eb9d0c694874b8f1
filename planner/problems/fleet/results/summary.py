"""A plan's figures, each with its standard error where it rests on a sample of price paths."""

import math
from typing import Any

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.adaptive.search import model_paths
from planner.problems.fleet.model.accounts import Accounts
from planner.problems.fleet.model.costs import SOCIETY, Item
from planner.problems.fleet.planning import Outcome
from planner.problems.fleet.results.tables import LEVELS
from planner.problems.result import relative_gap
from planner.valuation.finance import tail_mean

_RESAMPLES = 100  # of the bootstrap, which then gives a standard error to about 7%


def realised(outcome: Outcome, seed: int) -> tuple[Accounts, Accounts, FloatArray | None]:
    """The accounts of the plan and of never replacing, at the prices of each path; and the paths' chances, if exact."""
    fleet, adaptive = outcome.fleet, outcome.adaptive
    paths, spread = (adaptive.paths, adaptive.spread) if adaptive else (model_paths(fleet, seed), outcome.means)
    prices = np.column_stack([at[paths.nodes[:, t]] for t, at in enumerate(fleet.ledger.lattice.prices)])
    surprise = (prices - fleet.ledger.process.expected(np.arange(fleet.years + 1)))[:, 1:]
    return Accounts.of(fleet, spread.amounts, surprise), Accounts.of(fleet, None, surprise), paths.chances


def summary_of(
    outcome: Outcome,
    returns: dict[str, Any],
    costs: FloatArray,
    chances: FloatArray | None,
    option_values: FloatArray,
    options: Options,
) -> dict[str, Any]:
    """`returns` are the business case's figures, `costs` the owner's by price path, `option_values` by row."""
    fleet, means, never = outcome.fleet, outcome.means, Accounts.of(outcome.fleet)
    (value, error), exact, proven = means.value, means.chances is not None, math.isfinite(outcome.bound)
    gap = relative_gap(value=value, bound=outcome.bound) if proven else None
    books = means.accounts
    estimated = {
        "co2": books.items[:, Item.CO2].sum(axis=1),
        "discounted_co2": books.present({Item.CO2: 1.0}),
        "subsidy_cost": books.present({Item.SUBSIDY: -1.0}),
        "subsidy_beyond_horizon": books.present({Item.SUBSIDY_BEYOND: 1.0}),
        "carbon_revenue": books.present({Item.CARBON: 1.0}),
        "social_cost": books.present(SOCIETY),
    }
    if fleet.spec.tax:
        estimated["tax_revenue"] = books.present({Item.TAX: 1.0, Item.TAX_BEYOND: 1.0})
    summary = {
        "status": "optimal" if exact and gap is not None and gap <= options.gap + 1e-9 else "feasible",
        "value": value,
        "value_error": error,
        "bound": (max(value, outcome.bound) if exact else outcome.bound) if proven else None,  # they differ by rounding
        "gap": gap,
        "baseline_cost": never.present()[0],
        "total_cost": never.present()[0] - value,
        **returns,
        "firm_years": outcome.policy.firm_years,
        "fixed_schedule_value": outcome.fixed.value,
        "fixed_schedule_bound": outcome.fixed.bound,
        "gain_over_fixed_schedule": value - outcome.fixed.value,
        "unconstrained_option_value": option_values @ fleet.sites.count,
        "sites": fleet.sites.count.sum(),
        **_spread(costs, chances),
        "baseline_co2": never.items[:, Item.CO2].sum(),
        **{name: means.estimate(figures)[0] for name, figures in estimated.items()},
        "paths": len(costs),
        "seed": options.seed,
    }
    if sized := fleet.spec.sized_technologies:
        summary["sizes_offered"] = max(map(fleet.ledger.technologies.count, sized))
    if not exact:
        summary |= {"total_cost_error": error, "gap_error": error / (abs(outcome.bound) or 1) if proven else None}
        summary |= {f"{name}_error": means.estimate(figures)[1] for name, figures in estimated.items()}
    if chances is None:
        draws = np.random.default_rng(options.seed)
        resampled = [_spread(draws.choice(costs, len(costs)), None) for _ in range(_RESAMPLES)]
        summary |= {f"{name}_error": np.std([each[name] for each in resampled]) for name in resampled[0]}
    return summary


def _spread(costs: FloatArray, chances: FloatArray | None) -> dict[str, Any]:
    mean, method = np.average(costs, weights=chances), "linear" if chances is None else "inverted_cdf"
    quantiles = np.quantile(costs, list(LEVELS.values()), weights=chances, method=method)  # type: ignore[call-overload]
    return {
        "total_cost_std": np.average((costs - mean) ** 2, weights=chances) ** 0.5,
        **{f"total_cost_{name}": figure for name, figure in zip(LEVELS, quantiles, strict=True)},
        "total_cost_cvar": tail_mean(costs, weights=chances),
    }
