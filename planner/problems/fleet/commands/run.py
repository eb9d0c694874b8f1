"""`planner run` for a fleet: the plan, in figures, tables, sentences and charts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import IntArray
from planner.errors import InputError
from planner.problems.base import Model, Options
from planner.problems.fleet.commands.store import POLICY_FILE, write_policy, write_shared_sizes
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.costs import OWNER
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.planning import Outcome, plan_fleet
from planner.problems.fleet.results import business_case, charts, sized, tables
from planner.problems.fleet.results.alone import alone, site_option_values
from planner.problems.fleet.results.by_label import by_label_table, grouping_labels
from planner.problems.fleet.results.explorer import site_explorer
from planner.problems.fleet.results.headlines import headlines
from planner.problems.fleet.results.key_figures import key_figures
from planner.problems.fleet.results.positions import GEOJSON_FILE, geojson, positions
from planner.problems.fleet.results.reasons import reasons
from planner.problems.fleet.results.summary import realised, summary_of
from planner.problems.fleet.results.triggers import free_triggers, priced_triggers, trigger_quantile, typical_rows
from planner.problems.fleet.results.units import units_of
from planner.problems.fleet.sizing.offers import offer_sizes
from planner.problems.presentation.words import in_words, opening
from planner.problems.result import Result

_WRITTEN = 1_000_000  # candidates in a programme that is saved: Pyomo holds about 2 kB for each


def run(model: Model, options: Options) -> Result:
    """The plan."""
    model = offer_sizes(model, options)
    return result_of(model, plan_fleet(model, options), options)


def result_of(model: Model, outcome: Outcome, options: Options, *, shared_years: int = 0) -> Result:
    """A plan as its result. A hedged one has its first `shared_years` in common with other scenarios."""
    options.progress("Adding up the plan")
    fleet, adaptive, policy = outcome.fleet, outcome.adaptive, outcome.policy
    typical = typical_rows(fleet.candidates)
    triggers = priced_triggers(adaptive.rule.values, policy.firm_years) if adaptive else None
    typical_triggers, _ = free_triggers(fleet.candidates.take(typical)) if triggers is None else triggers[..., typical]
    years = tables.years_table(outcome)
    if fleet.spec.uncertain_fuel:
        years["expected_price"] = fleet.ledger.process.expected(np.arange(fleet.years))
        years["trigger_price"] = trigger_quantile(typical_triggers, 0.5)
    plan = tables.plan_table(outcome, model.data, triggers)
    planned, never, chances = realised(outcome, options.seed)
    cash_flow, returns = business_case.business_case(outcome, never.dated(OWNER) - planned.dated(OWNER), chances)
    found = {
        "this_year": tables.this_year_table(plan, fleet.spec.start, business_case.site_returns(outcome)),
        "plan": plan,
        "years": years,
        "cash_flow": cash_flow,
        "shadow_prices": tables.shadow_prices_table(outcome),
    }
    if triggers is not None:
        waiting = np.flatnonzero(policy.firm.by_row(len(fleet.sites)) < fleet.sites.count)
        found["triggers"] = tables.triggers_table(fleet.ledger, model.data, triggers, waiting, policy.firm_years)
    if fleet.constraints.limits:
        found["limits"] = tables.limits_table(outcome)
    if len(fleet.depots):
        found["depots"] = tables.depots_table(outcome, model.data)
    if adaptive or len(fleet.depots):
        found["fixed_plan"] = tables.fixed_plan_table(outcome, model.data)

    option_values = site_option_values(alone(fleet.candidates))
    summary = summary_of(outcome, returns, planned.present(), chances, option_values, options)
    result = Result(
        summary,
        found,
        list(headlines(outcome, summary, found)),
        charts=[
            *charts.cash_chart(cash_flow, fleet.spec.currency),
            *charts.yearly_charts(fleet, years),
            *charts.trigger_chart(fleet, typical_triggers, priced=bool(adaptive and policy.multipliers.any())),
            *charts.cost_chart(fleet, outcome.means.mean(outcome.means.accounts.ratios)),
            *charts.abatement_chart(fleet, outcome.fixed.plan),
            *sized.typical_site_charts(fleet, model.data, outcome.fixed.plan),
        ],
        units=units_of(fleet.spec),
        formulas={"cash_flow": business_case.formulas(cash_flow, fleet.spec.discount_rate)},
        warnings=[*sized.size_warnings(fleet, model.data, outcome.fixed.plan), *outcome.warnings],
        files={POLICY_FILE: write_policy(model, fleet, policy), **write_shared_sizes(fleet)},
        key_figures=key_figures(fleet.spec, summary, years, never.present() - planned.present(), chances),
        labels={"limit": {key: opening(in_words(key, fleet.spec.label_of)) for key in fleet.constraints.keys}},
    )
    row = model.data.names.get_indexer(plan["site"])
    why = reasons(outcome, plan, row, option_values, shared_years)
    return _site_by_site(result, outcome, model.data, row, why, options)


def _site_by_site(
    result: Result, outcome: Outcome, table: SiteTable, row: IntArray, why: pd.Series, options: Options
) -> Result:
    """`result` with each site's reason and the sums by label; and, if they are wanted, the GeoJSON and the explorer.

    `row` and `why` are by line of the plan.
    """
    plan, files = result.plan, dict(result.files)
    places, warnings = positions(table)
    found = {**result.tables, "reasons": plan[["site", "decision", "year", "count"]].assign(reason=why)}
    if grouping_labels(table):
        found["by_label"] = by_label_table(outcome, table, plan, row)
    if options.saved and np.isfinite(places).any():
        lines = plan.rename(columns={"reason": "label_reason"}).assign(reason=why)
        files[GEOJSON_FILE] = geojson(lines, places[:, row])
    return replace(
        result,
        tables=found,
        files=files,
        warnings=[*result.warnings, *warnings],
        explorer=site_explorer(outcome, table, plan, row, why, places) if options.report else None,
        leading=["by_label"] * ("by_label" in found),
        unlisted=("this_year", "plan", "reasons", "triggers", "fixed_plan") if options.report else (),
    )


def programme(model: Model, options: Options) -> Any:
    """The whole programme of the fixed schedule, in the model's names and units."""
    from planner.problems.fleet.model.formulation import formulate

    model = offer_sizes(model, options)
    fleet = Fleet.of(model.spec, model.data)
    if fleet.learns:
        raise InputError(
            "--write-model: the fleet's own purchases lower its prices, so it is no linear programme; remove "
            "`experience` from its curves to save the one without that"
        )
    if (size := np.isfinite(fleet.saving).sum()) > _WRITTEN:
        raise InputError(
            f"--write-model: the programme would have {size:,} variables, and the most that is saved is {_WRITTEN:,}; "
            "group like sites into rows with a count, or plan fewer years"
        )
    return formulate(fleet, fleet.every_candidate(), names=model.data).model
