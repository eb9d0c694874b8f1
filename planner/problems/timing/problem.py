"""The timing problem: each year, keep funding research, deploy or abandon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.inputs.model_file import ModelFile
from planner.inputs.units import Measure, factor
from planner.problems.base import Assessment, Model, Options, Problem
from planner.problems.presentation.inputs import leaves
from planner.problems.result import Result, amount
from planner.problems.timing.charts import charts
from planner.problems.timing.flows import MOST_RISE, Flows
from planner.problems.timing.headlines import headlines, key_figures
from planner.problems.timing.schema import TimingSpec
from planner.problems.timing.tables import plan_table, units, years_table

_STEPS_PER_REVERSION = 4  # with fewer, one step pulls the price a quarter of the way back, and chances are censored


def read(spec: TimingSpec, source: ModelFile) -> tuple[None, list[str]]:
    """A timing model has no data files: only a cost path to check, and warnings."""
    if Flows(spec).cost.max() >= MOST_RISE * spec.renewable.cost > 0:
        raise InputError(
            f"{source.path}: renewable.depreciation: found {spec.renewable.depreciation:g}, at which so much knowledge "
            f"is lost that the cost rises over {MOST_RISE:,.0f} times; lower it or renewable.research_rate"
        )
    fossil, renewable, steps = spec.fossil, spec.renewable, _STEPS_PER_REVERSION * spec.fossil.reversion
    doubts = {
        "fossil.long_run_price has no effect while fossil.reversion is 0": fossil.long_run_price and not steps,
        "renewable.learning_rate has no effect while renewable.build is 0": renewable.learning_rate
        and not renewable.build,
        "renewable.research lowers no cost while renewable.research_rate is 0": not renewable.research_rate
        and spec.yearly(renewable.research, before=0).any(),
        f"the lattice is coarse for this fossil.reversion; raise steps_per_year to {np.ceil(steps):.0f}": steps
        > spec.steps_per_year,
    }
    return None, [warning for warning, holds in doubts.items() if holds]


def describe(model: Model) -> Result:
    """The inputs as understood."""
    spec: TimingSpec = model.spec
    rows = []
    for key, year, found, unit in leaves(spec):
        unit = "a year" if key == "fossil.reversion" else unit.replace("money", spec.currency)
        shown = (found.typed_value, found.typed_unit) if isinstance(found, Measure) else (found, unit)
        rows.append((f"{key}.{year}" if year else key, *shown))
    fossil, unit = spec.fossil, f"{spec.currency}/kWh"
    fuel = fossil.price.value * fossil.fuel_use.value
    line = (
        f"Today a renewable kWh costs {amount(spec.renewable.cost, unit)} and saves "
        f"{amount(fuel + fossil.other_cost + fossil.externality, unit)}, of which {amount(fuel, unit)} is fuel. "
        f"The price is {'mean-reverting' if fossil.reversion else 'geometric Brownian'}."
    )
    return Result({}, headlines=[line], assumptions=pd.DataFrame(rows, columns=["input", "value", "unit"]))


def run(model: Model, options: Options) -> Result:
    """The best rule, its value and what it leads to."""
    spec: TimingSpec = model.spec
    flows = Flows(spec)
    deployment = flows.deployment()
    outcome, existing = deployment.best(), flows.deployment(funded=False).best().value
    unfunded = flows.without_research().deployment().best().value
    plan, years = plan_table(flows, deployment, outcome, options), years_table(flows, deployment, outcome)
    committed, policy = deployment.committed, outcome.value - existing
    summary = {
        "status": "optimal",
        "value": outcome.value,
        "decision": "deploy" if outcome.deployed[0] else "abandon" if outcome.abandoned[0] else "wait",
        "existing_value": existing,
        "policy_value": policy if abs(policy) > 1e-10 * existing else 0.0,
        "value_without_research": unfunded,
        "npv_now": committed[0],
        "npv_best": max(committed.max(), 0.0),
        "best_year": spec.start + int(committed.argmax()) if committed.max() > 0 else None,
        "deploy_chance": years["deployed_chance"].iloc[-1],
        "share_reached": spec.renewable.share + years["added_share"].iloc[-1],
        "research_cost": years["research"] @ flows.discount,
        **dict.fromkeys(("fiscal_cost", "subsidy_cost"), years["tariff_payments"] @ flows.discount),
        **({"co2_saved": years["co2_saved"].sum()} if "co2_saved" in years else {}),
    }
    return Result(
        summary,
        tables={"plan": plan, "years": years},
        headlines=headlines(spec, plan, summary),
        charts=list(charts(spec, plan, years, outcome.value)),
        units=units(spec),
        key_figures=key_figures(spec, summary),
    )


def value(model: Model, options: Options) -> Result:
    """The same as `run`, for there are no limits to plan within; the table of triggers is called `triggers`."""
    result = run(model, options)
    return replace(result, tables={"triggers": result.plan, "years": result.years})


def assess(model: Model, plan: pd.DataFrame) -> Assessment:
    """The value of following a plan's trigger prices under this model, negated. Outside its years the rule waits."""
    spec: TimingSpec = model.spec
    flows, unit = Flows(spec), str(plan["price_unit"].iloc[0])
    try:
        scale = factor(unit, spec.fossil.price.unit, currency=spec.currency) / flows.price_scale
    except ValueError:
        return Assessment(np.nan, [f"fossil.price: the plan's triggers are in {unit}, which does not convert to it"])
    rule = plan.set_index("year")[["trigger_price", "abandon_price"]].astype(float).fillna(np.inf)
    rule = scale * rule.reindex(spec.start + flows.dates).fillna({"trigger_price": np.inf, "abandon_price": 0.0})
    deploy, abandon = rule.to_numpy().T
    return Assessment(-flows.deployment().under_rule(deploy_from=deploy, abandon_below=abandon).value)


PROBLEM = Problem(
    schema=TimingSpec, describe=describe, value=value, run=run, assess=assess, read=read, rollout="added_share"
)
