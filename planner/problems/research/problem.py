"""The research problem: what a yearly research budget is worth, and how to share it."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import join_key
from planner.problems.base import Assessment, Model, Options, Problem
from planner.problems.presentation.inputs import leaves
from planner.problems.research.allocation import ROUNDING, allocate, shadow_price
from planner.problems.research.charts import charts
from planner.problems.research.curves import Curve, curves_of
from planner.problems.research.headlines import accuracy_warnings, headlines, key_figures
from planner.problems.research.schema import ResearchSpec
from planner.problems.research.tables import boundary_table, funding_table, level_row, split_table, units
from planner.problems.result import Result, amount

_TOTALS = ("value", "value_error", "research", "past_value", "future_value", "npv_now", "npv_best")
_INPUT_UNITS = {  # where the schema's own would say too little
    **dict.fromkeys(("discount_rate", "drift", "drift_after"), "a year, continuous"),
    "volatility": "a year",
    "demand": "kWh/yr, added each year",
    "switching_risk": "",
}


def read(spec: ResearchSpec, _: ModelFile) -> tuple[None, list[str]]:
    """A research model has no data files, only warnings about keys that do nothing."""
    return None, [
        f"{join_key('technologies', name)}.switching_years has no effect while switching_cost is 0: the technology "
        "can be deployed at once. For a delay that costs almost nothing, give a small switching_cost"
        for name, technology in spec.technologies.items()
        if technology.switching_years and not technology.switching_cost
    ]


def describe(model: Model) -> Result:
    """The inputs as understood."""
    spec: ResearchSpec = model.spec
    money = spec.currency
    rows = [
        (key, found, _INPUT_UNITS.get(key.rpartition(".")[2], unit.replace("money", money)))
        for key, _, found, unit in leaves(spec)
    ]
    lines = []
    for curve in curves_of(spec, Options()):
        span = " to ".join(dict.fromkeys(map(amount, (curve.rows[0], curve.rows[-1]))))
        ratio = amount(curve.technology.cost / spec.fossil.cost)
        lines.append(
            f"The cost of {curve.name} is {ratio} times the fossil cost; funding can be {span} {money} a year."
        )
    return Result({}, headlines=lines, assumptions=pd.DataFrame(rows, columns=["input", "value", "unit"]))


def value(model: Model, options: Options) -> Result:
    """Each technology's value at every level of funding, and its best level with no limit."""
    curves = curves_of(model.spec, options)
    best = allocate(curves, None, options)
    return _result(curves, best.levels, {"status": best.status}, table="technologies")


def run(model: Model, options: Options) -> Result:
    """The best funding of each technology within `limits.research`."""
    curves, budget = curves_of(model.spec, options), model.spec.limits.research
    best = allocate(curves, budget, options)
    figures = {
        "status": best.status,
        "gap": best.gap,
        "shadow_price": shadow_price(curves, best.levels, budget),
        "unconstrained_option_value": sum(curve.estimate(curve.knots()).max() for curve in curves),
    }
    return _result(curves, best.levels, figures, table="plan")


def assess(model: Model, plan: pd.DataFrame) -> Assessment:
    """The value of a plan's funding, negated. Investing and abandoning still follow this model's own boundaries."""
    spec: ResearchSpec = model.spec
    funding = dict(zip(plan["technology"].astype(str), plan["research"].astype(float), strict=True))
    breaches = [
        f"{join_key('technologies', name)} is funded, but this model does not have it"
        for name, research in funding.items()
        if research and name not in spec.technologies
    ]
    total, spent = 0.0, sum(funding.values())
    for curve in curves_of(spec, Options()):
        research = funding.get(curve.name, 0.0)
        covered = min(max(research, curve.rows[0]), curve.rows[-1])
        total += curve.value(covered)
        if covered != research:
            breaches.append(
                f"{join_key('technologies', curve.name)}.response does not cover {amount(research, spec.currency)} a "
                f"year; valued at {amount(covered, spec.currency)}"
            )
    if spec.limits.research is not None and spent > spec.limits.research * (1 + ROUNDING):
        allowed = amount(spec.limits.research, spec.currency)
        breaches.append(f"limits.research: the plan spends {amount(spent, spec.currency)} a year, against {allowed}")
    return Assessment(-total, breaches)


def _result(curves: Sequence[Curve], levels: Sequence[float], figures: dict[str, Any], *, table: str) -> Result:
    currency = curves[0].spec.currency
    plan = pd.DataFrame([level_row(curve, research) for curve, research in zip(curves, levels, strict=True)])
    summary = {**{key: float(plan[key].sum(skipna=False)) for key in _TOTALS}, **figures}
    warnings = accuracy_warnings(curves)
    if summary["status"] != "optimal" and not curves[0].in_time():
        warnings.append("the time limit passed before every level of funding was weighed, so a better one may exist")
    return Result(
        summary,
        tables={
            "research_split": split_table(plan),
            table: plan,
            "funding": funding_table(curves),
            "boundaries": boundary_table(curves, levels),
        },
        headlines=headlines(curves[0].spec, plan, summary),
        charts=charts(curves, plan),
        units=units(currency),
        warnings=warnings,
        key_figures=key_figures(summary, currency),
        leading=["research_split"] * (len(plan) > 1),
        unlisted=["boundaries", "funding"],
    )


PROBLEM = Problem(schema=ResearchSpec, describe=describe, value=value, run=run, assess=assess, read=read)
