"""A fleet plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.designs import sizes_of
from planner.problems.fleet.data.equipment import SIZE_COLUMNS
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.accounts import Accounts
from planner.problems.fleet.model.costs import OUTLAY, Item
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.planning import Outcome

LEVELS = {"p10": 0.1, "p50": 0.5, "p90": 0.9}


def named(codes: IntArray, names: list[str]) -> pd.api.extensions.ExtensionArray:
    """`names` by their positions, and nothing for -1."""
    return pd.array(names, dtype="str").take(codes, allow_fill=True)


def sizes(table: SiteTable, design: IntArray, row: IntArray, prefix: str = "") -> dict[str, FloatArray]:
    """The columns of sizes, if the model has any to choose."""
    if not any(one.is_sized for one in table.designs):
        return {}
    return {prefix + name: size for name, size in zip(SIZE_COLUMNS, sizes_of(table.designs, design, row), strict=True)}


def calendar(spec: FleetSpec, years: IntArray, known: np.ndarray) -> pd.api.extensions.ExtensionArray:
    """Calendar years, and nothing where they are not `known`."""
    return pd.arrays.IntegerArray((spec.start + years).astype(np.int64), ~known)


def with_labels(frame: pd.DataFrame, table: SiteTable, rows: IntArray) -> pd.DataFrame:
    """`frame`, whose lines are `rows` of the sites, with their labels. One named like a column of ours is renamed."""
    return _beside(frame, table.labels.iloc[rows].reset_index(drop=True))


def _beside(frame: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    for name in [name for name in labels if name in frame]:
        free = f"label_{name}"
        while free in labels:
            free = f"label_{free}"
        labels = labels.rename(columns={name: free})
    return pd.concat([frame, labels], axis=1)


def conversions_table(ledger: Ledger, table: SiteTable, plan: Plan) -> pd.DataFrame:
    """`plan`, by name."""
    columns = {"site": table.names[plan.row], "technology": named(plan.design, ledger.technologies)}
    return pd.DataFrame(
        {**columns, "year": ledger.spec.start + plan.year, "count": plan.count, **sizes(table, plan.design, plan.row)}
    )


def plan_table(outcome: Outcome, table: SiteTable, triggers: FloatArray | None) -> pd.DataFrame:
    """One line for each firm conversion, and one for the rest of each row's sites."""
    fleet, sites, firm, spec = outcome.fleet, outcome.fleet.sites, outcome.policy.firm, outcome.fleet.spec
    left, designs = sites.count - firm.by_row(len(sites)), fleet.ledger.technologies
    rest = np.flatnonzero(left)
    past = np.array([(-1 if name == spec.incumbent else designs.index(name), year) for name, year in table.kits])
    lines = Plan.join([firm, Plan(rest, *past[sites.kit[rest]].T, left[rest])])  # type: ignore[call-arg]
    order = np.argsort(lines.row, kind="stable")
    lines = lines.where(order)
    converts = lines.design >= 0

    def firm_only(each: FloatArray) -> FloatArray:
        return np.append(each[firm.index] * firm.count, np.full(len(rest), np.nan))[order]

    candidates = fleet.priced_for(firm).candidates
    decision, outlook = np.where(converts, 0, 2), {}
    if outcome.adaptive and triggers is not None:
        means, rule = outcome.means, outcome.adaptive.rule
        converted = means.converted.sum(axis=0)[lines.row]
        waiting = rule.values.table(rule.policy.firm_years - 1)[0, 0][lines.row]
        first = np.isfinite(triggers).any(axis=0).argmax(axis=0)[lines.row]
        above, below = triggers[:, first, lines.row]
        triggered = np.isfinite(above) | np.isfinite(below)
        waits = ~converts & ((converted > 0) | (waiting > 0) | triggered)
        decision[waits], seen = 1, waits & (converted > 0)
        likely = np.where(seen, _likeliest(means.converted, designs)[lines.row], -1)
        outlook = {
            "likely_technology": named(likely, designs),
            **sizes(table, likely, lines.row, "likely_"),
            "chance": np.where(waits, np.minimum(converted / lines.count, 1), np.nan),
            "expected_year": spec.start + means.years[lines.row] / np.where(seen, converted, np.nan),
            "trigger_year": calendar(spec, first, waits & triggered),
            "trigger_price": np.where(waits, above, np.nan),
            **({"trigger_price_below": np.where(waits, below, np.nan)} if np.isfinite(below).any() else {}),
        }
    each_size = zip(sizes(table, lines.design, lines.row).items(), table.hourly.sizes, strict=False)
    columns = {
        "site": table.names[lines.row],
        "decision": named(decision, ["convert", "wait", "keep"]),
        "technology": named(lines.design, designs),
        "year": calendar(spec, lines.year, converts),
        "count": lines.count,
        **{name: np.where(converts & (lines.year < 0), fitted[lines.row], size) for (name, size), fitted in each_size},
        "capex": firm_only(candidates.capex),
        "saving": firm_only(candidates.saving),
    }
    return with_labels(pd.DataFrame({**columns, **outlook}), table, lines.row)


def _likeliest(converted: FloatArray, technologies: list[str]) -> IntArray:
    """By row, the likeliest design of the likeliest technology, from the mean conversions by (design, row)."""
    by_technology = np.equal.outer(technologies, technologies) @ converted
    return np.where(by_technology == by_technology.max(axis=0), converted, -1).argmax(axis=0)


def this_year_table(plan: pd.DataFrame, year: int, returns: dict[str, FloatArray]) -> pd.DataFrame:
    """The lines of `plan` to act on in `year` with their `returns`, the greatest saving first."""
    lines = plan[plan["year"].eq(year).fillna(False)].drop(columns=["decision", "year"]).reset_index(drop=True)
    own, rest = lines.loc[:, :"saving"].assign(**returns), lines.loc[:, "saving":].iloc[:, 1:]
    table = _beside(own, rest.dropna(axis=1, how="all"))
    return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def triggers_table(
    ledger: Ledger, table: SiteTable, triggers: FloatArray, rows: IntArray, first: int = 0
) -> pd.DataFrame:
    """The triggers of `rows`, a column a year from `first`. Six digits keep a large fleet's file small."""
    digits, spec = 5 - int(np.floor(np.log10(ledger.process.price))), ledger.spec
    names = ["trigger", "trigger_below"][: 1 + np.isfinite(triggers[1]).any()]
    years = {
        f"{name}_{spec.start + t}": own[t, rows].round(digits)
        for name, own in zip(names, triggers, strict=False)
        for t in range(first, spec.years)
    }
    return pd.DataFrame({"site": table.names[rows], **years})


def quantile(figures: FloatArray, level: float, chances: FloatArray | None) -> FloatArray:
    """Over the first axis: the least figure that is not exceeded with the chance `level`."""
    return np.quantile(figures, level, axis=0, weights=chances, method="inverted_cdf")


def _yearly(books: Accounts) -> dict[str, FloatArray]:
    """The figures of `years.csv` that vary with the path, by (path, year)."""

    def opening(items: dict[Item, float]) -> FloatArray:
        return books.dated(items)[:, :-1]

    def closing(item: Item) -> FloatArray:
        return books.items[:, item, 1:]

    ledger, spec = books.ledger, books.ledger.spec
    conversions = books.amounts[:, ledger.where("sites installed", spec.new_technologies)]
    converted = books.amounts[:, ledger.where("sites in service", spec.new_technologies)].sum(axis=1)
    everyone = books.amounts[:, ledger.where("sites in service")].sum(axis=1)
    return {
        "conversions": conversions.sum(axis=1),
        **{f"conversions_to_{name}": conversions[:, k] for k, name in enumerate(spec.new_technologies)},
        "converted": converted,
        "converted_share": np.divide(converted, everyone, out=np.ones(everyone.shape), where=everyone > 0),
        "spending": opening(OUTLAY),
        "installations": opening({Item.INSTALLATIONS: 1.0}),
        "replacements": opening({Item.REPLACEMENTS: 1.0}),
        "fuel_cost": closing(Item.FUEL),
        "om_cost": closing(Item.OM),
        "carbon_cost": closing(Item.CARBON),
        **({"tax": closing(Item.TAX)} if spec.tax else {}),
        "credit": 0 - closing(Item.END_CREDIT),
        "subsidy": opening({Item.SUBSIDY: -1.0}),
        "co2": closing(Item.CO2),
    }


def years_table(outcome: Outcome) -> pd.DataFrame:
    """By year, the means over the price paths beside the limits and targets; and for an adaptive plan, percentiles."""
    spec, means = outcome.fleet.spec, outcome.means
    beside = {
        "converted": ("installs_limit", spec.limits.installs),
        "spending": ("converted_share_target", spec.targets.converted_share),
        "replacements": ("budget", spec.limits.budget),
        "baseline_co2": ("co2_target", spec.targets.co2),
    }
    figures = {name: means.mean(each) for name, each in _yearly(means.accounts).items()}
    if np.array_equal(figures["installations"], figures["spending"]):
        del figures["installations"]
    columns: dict[str, Any] = {"year": spec.start + np.arange(spec.years)}
    for name, figure in (figures | {"baseline_co2": _yearly(Accounts.of(outcome.fleet))["co2"][0]}).items():
        if name in beside and np.isfinite(stated := spec.yearly(beside[name][1], before=np.nan)).any():
            columns[beside[name][0]] = stated
        columns[name] = figure
    if outcome.adaptive:
        spread = means if len(means.amounts) > 1 else outcome.adaptive.spread
        for name, each in _yearly(spread.accounts).items():
            if name in ("conversions", "spending", "co2"):
                columns |= {f"{name}_{key}": quantile(each, level, spread.chances) for key, level in LEVELS.items()}
    return pd.DataFrame(columns)


def _by_limit(fleet: Fleet, listed: np.ndarray, figures: dict[str, FloatArray], units: list[str]) -> pd.DataFrame:
    """A line for each constraint and year that is `listed`. That and the `figures` are by (year, column)."""
    column, year = np.nonzero(listed.T)
    table = pd.DataFrame({"limit": named(column, fleet.constraints.keys), "year": fleet.spec.start + year})
    return table.assign(**{name: each[year, column] for name, each in figures.items()}, unit=named(column, units))


def limits_table(outcome: Outcome) -> pd.DataFrame:
    """For each limit and year: its room for conversions, and the mean and the most that the plan uses."""
    constraints, used = outcome.fleet.constraints, outcome.means.used
    figures = {"room": constraints.room, "used": outcome.means.mean(used), "most_used": used.max(axis=0)}
    return _by_limit(outcome.fleet, np.isfinite(constraints.room) & ~constraints.targets, figures, constraints.units)


def shadow_prices_table(outcome: Outcome) -> pd.DataFrame:
    """What easing each binding constraint by one unit in one year would add: its expected multiplier."""
    fleet, constraints, multipliers = outcome.fleet, outcome.fleet.constraints, outcome.fixed.multipliers
    if outcome.adaptive:
        multipliers = outcome.adaptive.rule.values.outlook[0][:, 0].T
    worth = multipliers * constraints.typical_use
    noise = 1e-6 * (abs(outcome.means.value[0]) / fleet.sites.count.sum() + worth.max(initial=0))
    units = [f"{fleet.spec.currency} per {'site' if unit == 'sites' else unit}" for unit in constraints.units]
    return _by_limit(fleet, noise < worth, {"shadow_price": multipliers}, units)


def depots_table(outcome: Outcome, table: SiteTable) -> pd.DataFrame:
    """The year by which each depot opens for certain; and for an adaptive plan, how likely it is to open, and when."""
    spec, means, openings = outcome.fleet.spec, outcome.means, outcome.policy.openings
    year = calendar(spec, openings, openings < spec.years)
    columns = {"depot": table.depots, "year": year, "opening_cost": table.depot_costs}
    if outcome.adaptive:
        opens = means.openings < spec.years
        columns["chance"] = chance = means.mean(1.0 * opens)
        opened = np.where(chance > 1e-9, chance, np.nan)
        columns["expected_year"] = spec.start + means.mean(opens * means.openings) / opened
    return pd.DataFrame(columns)


def fixed_plan_table(outcome: Outcome, table: SiteTable) -> pd.DataFrame:
    """The fixed schedule, with a line for each depot that it opens."""
    fleet, fixed = outcome.fleet, outcome.fixed
    assert fixed.plan is not None
    lines, opens = conversions_table(fleet.ledger, table, fixed.plan), fixed.openings < fleet.years
    if not len(fleet.depots):
        return lines
    opened = pd.DataFrame({"opens_depot": table.depots, "year": fleet.spec.start + fixed.openings})[opens]
    return pd.concat([lines.astype({"count": "Int64"}), opened], ignore_index=True)
