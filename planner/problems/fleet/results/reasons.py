"""Why each site converts, waits or is kept."""

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.planning import Outcome

_HINDRANCES = (
    "the years that all scenarios share leave it out",
    "its hub is not converted by then",
    "its depot is not open by then",
    "the limits go to other sites",
    "the plan as a whole, within its gap, does without it",
)


def reasons(
    outcome: Outcome, plan: pd.DataFrame, row: IntArray, option_values: FloatArray, shared_years: int
) -> pd.Series:
    """A sentence for each line of `plan`, whose `row` of the sites is given.

    Each line is set beside what its site would do alone, with no limits, links or depots: `option_values` are by row.
    Where the two differ, the sentence names the first thing that stands between them. A plan weighs these together,
    so there may be more than one. A hedged plan's first `shared_years` were chosen for other scenarios too.
    """
    fleet, sites, years = outcome.fleet, outcome.fleet.sites, outcome.fleet.years
    savings = fleet.priced_for(outcome.policy.firm).saving
    by_year, line = savings.max(axis=1)[:, row], np.arange(len(row))
    best_year, best, now = by_year.argmax(axis=0), by_year.max(axis=0), by_year[0]
    year = plan["year"].to_numpy(dtype=float, na_value=np.nan) - fleet.spec.start
    converts, waits = (plan["decision"].eq(word).to_numpy() for word in ("convert", "wait"))
    then = by_year[np.nan_to_num(year).clip(0, years - 1).astype(int), line]
    wanted_year = np.where(waits, 0, best_year)
    hindrance = _hindrances(outcome, row, wanted_year, savings[wanted_year, :, row].argmax(axis=1), shared_years)
    is_hub, has_targets = np.isin(row, sites.links.hub), bool(fleet.constraints.targets.any())
    at_best = then >= best - 1e-9 * np.abs(np.nan_to_num(best, neginf=0))
    loses, ready = converts & (plan["saving"].to_numpy() < 0), now >= option_values[row] * (1 - 1e-9)
    shared = converts & (year < shared_years)

    def hindered(lines: np.ndarray, text: str) -> list[tuple[np.ndarray, str]]:
        return [(lines & (hindrance == number), f"{text}, but {cause}.") for number, cause in enumerate(_HINDRANCES)]

    cases = [
        (converts & (year < 0), "It is converted already."),
        (converts & (sites.committed[row] < years), "The site list commits it."),
        (converts & (sites.deadline[row] < years), "It is the hub of a committed site."),
        (shared & loses, "It loses money in this scenario, but is part of the plan that they all share."),
        (shared, "It pays in this scenario, and is part of the plan that they all share."),
        (loses & has_targets & is_hub, "It loses money by itself, but serves a target or the sites that depend on it."),
        (loses & has_targets, "It loses money, but helps to meet a target."),
        (loses & is_hub, "It loses money by itself, but other sites depend on it."),
        (loses & fleet.learns, "It loses money by itself, but makes later kit cheaper."),
        (loses, "It loses money with this technology; a smaller gap may leave it out."),
        (converts & (year == 0) & ready, "It pays now, and waiting would gain nothing."),
        (converts & at_best, "It pays, and no other fixed year would save more."),
        *hindered(converts & (year > best_year), "It would save more in an earlier year"),
        (converts, "It pays. Alone it would save more later, but the plan as a whole needs it sooner."),
        (~np.isfinite(best), "The site list allows no replacement within the horizon."),
        *hindered(waits & (now > 0) & ready, "It would pay now"),
        (waits & (now > 0) & (best_year > 0), "It would pay now, but is expected to save more in a later year."),
        (waits & (now > 0), "It would pay now, but waiting to see the fuel price is worth more."),
        (waits & ~np.isfinite(now), "It cannot be converted yet."),
        (waits & (best > 0), "It does not pay now, but is expected to later."),
        (waits & has_targets, "It does not pay at expected prices; other prices or a target may call for it."),
        (waits, "It does not pay at expected prices, but would at others."),
        *hindered(best > 0, "It would pay"),
        (sites.last[row] < years - 1, "No replacement pays before the site closes."),
        (np.ones(len(row), dtype=bool), "No replacement pays in any year at expected prices."),
    ]
    first = np.argmax([applies for applies, _ in cases], axis=0)
    return pd.Series(pd.array([text for _, text in cases], dtype="str").take(first))


def _hindrances(outcome: Outcome, row: IntArray, year: IntArray, design: IntArray, shared_years: int) -> IntArray:
    """For each line, the position in `_HINDRANCES` of what keeps it from taking `design` in `year`."""
    fleet, firm, sites = outcome.fleet, outcome.policy.firm, outcome.fleet.sites
    hubs_done = fleet.ready(firm.finish(sites, never=fleet.years))
    opens = np.append(outcome.policy.openings, 0)[sites.depot[row]]
    limited = np.full(len(row), bool(fleet.constraints.limits))
    closed = (opens > year) & fleet.depots.needed[design]
    applies = [year < shared_years, hubs_done[row] > year, closed, limited, np.ones_like(limited)]
    return np.asarray(np.argmax(applies, axis=0))
