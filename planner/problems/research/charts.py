"""The charts of a research model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.problems.presentation.words import opening
from planner.problems.research.curves import Curve
from planner.problems.result import Chart, Series
from planner.valuation.programme import net_present_value

_DETAILED = 4  # technologies that get charts of their own, the most valuable first


def charts(curves: Sequence[Curve], plan: pd.DataFrame) -> list[Chart]:
    """Value against funding, the three ways to value the plan, and each leading technology's option."""
    drawn = [_funding(curves, plan), _methods(plan, curves[0].spec.currency)]
    for number in plan["value"].nlargest(_DETAILED).index:
        curve, research = curves[number], float(plan["research"][number])
        drawn.append(_option(curve, research, name=f"option-{number + 1}"))
        if curve.technology.switching_cost:
            drawn.append(_boundaries(curve, research, name=f"boundaries-{number + 1}"))
    return drawn


def _funding(curves: Sequence[Curve], plan: pd.DataFrame) -> Chart:
    lines = []
    for curve in curves:
        levels = curve.knots()
        levels = levels[levels <= max(curve.solved)]
        lines.append(Series(curve.name, levels, curve.estimate(levels)))
    currency = curves[0].spec.currency
    return Chart(
        name="funding",
        title="Option value against yearly funding",
        x_label="Funding",
        x_unit=f"{currency}/yr",
        y_label="Value, net of funding",
        y_unit=currency,
        series=[*lines, Series("Chosen", plan["research"], plan["value"], "points")],
    )


def _methods(plan: pd.DataFrame, currency: str) -> Chart:
    methods = {"Commit now": "npv_now", "Commit to the best date": "npv_best", "Keep the option": "value"}
    return Chart(
        name="methods",
        title="What timing and flexibility are worth",
        x_label="",
        y_label="Value, net of funding",
        y_unit=currency,
        series=[Series("Value", list(methods), [plan[column].sum() for column in methods.values()], "bars")],
        caption="The first two follow expected costs. The option reacts to costs as they turn out.",
    )


def _option(curve: Curve, research: float, *, name: str) -> Chart:
    programme, solved = curve.programme(research), curve.solve(research)
    shown = solved.ratios <= 2 * max(programme.ratio, programme.option.deploy_ratio)
    ratios, values = solved.ratios[shown], curve.scale * solved.values[shown]
    now = curve.scale * np.array([net_present_value(replace(programme, ratio=ratio)) for ratio in ratios])
    return Chart(
        name=name,
        title=f"{opening(curve.spec.label_of(curve.name))}: value against the cost ratio",
        x_label="Cost ratio",
        x_unit="× fossil cost",
        y_label="Value, net of funding",
        y_unit=curve.spec.currency,
        series=[
            Series("Option value", ratios, values),
            Series("Commit now", ratios, now),
            Series("Today", [programme.ratio], [curve.value(research)], "points"),
        ],
    )


def _boundaries(curve: Curve, research: float, *, name: str) -> Chart:
    solved, cost = curve.solve(research), curve.technology.switching_cost
    left = cost * solved.left[1:]
    series = [
        Series("Invest in switching below", left, solved.invest[1:]),
        Series("Abandon above", left, solved.abandon[1:]),
        Series("Deploy below, once switched", [0.0], solved.invest[:1], "points"),
        Series("Today", [cost], [curve.programme(research).ratio], "points"),
    ]
    return Chart(
        name=name,
        title=f"{opening(curve.spec.label_of(curve.name))}: when to invest and when to abandon",
        x_label="Switching cost left",
        x_unit=curve.spec.currency,
        y_label="Cost ratio",
        y_unit="× fossil cost",
        series=series,
        caption="Between the lines, keep the option and wait. The cost left is at today's fossil cost.",
    )
