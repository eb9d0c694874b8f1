"""A fleet's sites as its report lists them."""

from collections.abc import Container

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.equipment import SIZE_COLUMNS
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.planning import Outcome
from planner.problems.fleet.results.by_label import grouping_labels
from planner.problems.fleet.results.positions import position_headers, positions
from planner.problems.fleet.results.slider import price_slider
from planner.problems.presentation.explorer import Explorer, Positions

_LABELS = 6  # more would not fit a printed page
_DECISIONS = ("convert", "wait", "keep")


def site_explorer(
    outcome: Outcome, table: SiteTable, plan: pd.DataFrame, row: IntArray, reasons: pd.Series, places: FloatArray
) -> Explorer:
    """The lines of `plan`, the soonest and the most worthwhile first. `row` is each line's row of the sites."""
    fleet, spec = outcome.fleet, outcome.fleet.spec
    own = plan.iloc[:, : plan.shape[1] - table.labels.shape[1]]
    decision = pd.Categorical(own["decision"], _DECISIONS)
    worth = own["saving"].fillna(pd.Series(fleet.saving.max(axis=(0, 1))[row] * own["count"]))
    firm_year = own["year"].to_numpy(dtype=float, na_value=np.nan)
    when = np.where(firm_year < spec.start, np.inf, np.nan_to_num(firm_year))
    order = np.lexsort((-worth, when, decision.codes))
    columns = {
        "site": own["site"],
        "decision": decision,
        "why": reasons,
        "technology": own["technology"].fillna(own.get("likely_technology", "")),
        "year": own["year"].astype(float).fillna(own.get("expected_year", pd.Series(dtype=float)).round()),
        **({"count": own["count"]} if (own["count"] > 1).any() else {}),
        "outlay": own["capex"],
        "saving": own["saving"],
        **{name: own[name].fillna(own.get(f"likely_{name}", np.nan)) for name in SIZE_COLUMNS if name in own},
        **{name: own[name] for name in ("chance", "trigger_price") if name in own},
    }
    rows = pd.DataFrame(columns).dropna(axis=1, how="all")
    labels, groups = _labels(table, row, taken=columns)

    slider, picks = None, np.zeros(len(row), dtype=np.intp)
    if outcome.adaptive:
        line_of_row = np.zeros(len(fleet.sites), dtype=np.intp)
        line_of_row[row] = np.argsort(order)  # a row's last line has its sites that are not converted
        slider = price_slider(outcome.adaptive.rule, line_of_row)
        picks += np.bincount(np.concatenate([stop.picked.index for stop in slider.stops]).astype(int), None, len(row))
    # The decisions take turns, and among the sites that wait, those that the slider picks most often come first.
    turn = pd.Series(-picks).groupby(decision.codes[order]).rank(method="first").to_numpy()
    north, east = places[:, row[order]]
    return Explorer(
        title="Sites",
        rows=rows.join(labels).iloc[order].reset_index(drop=True),
        filters=["decision", "why", "technology", "year", *groups],
        rank=turn,
        kept="for each decision, the soonest and most worthwhile",
        whole="Every total here counts all the sites, and plan.csv and reasons.csv list them all.",
        caption="Outlay and saving are for all the sites of a row; the saving is a present value."
        + " For a site that waits, the technology and year are the likeliest and the mean, the chance is that of ever"
        " being converted, and the trigger is the fuel price from which it is, in the first year that has one."
        * bool(outcome.adaptive),
        verbatim=list(labels),
        slider=slider,
        positions=Positions(north, east, "decision") if np.isfinite(places).any() else None,
    )


def valuation_explorer(table: SiteTable, sites: pd.DataFrame, start: int) -> Explorer:
    """The table `sites` of `planner value`, with the first year's trigger alone, the most valuable first."""
    own = sites.iloc[:, : sites.shape[1] - table.labels.shape[1]]
    later = [name for name in own if name.startswith("trigger_") and not name.endswith(f"_{start}")]
    rows = own.drop(columns=later).dropna(axis=1, how="all")
    rows["decision"] = pd.Categorical(rows["decision"], _DECISIONS)
    labels, groups = _labels(table, np.arange(len(rows)), taken=rows)
    order = np.argsort(-own["option_value"].to_numpy(), kind="stable")
    north, east = positions(table)[0][:, order]
    return Explorer(
        title="Sites",
        rows=rows.join(labels).iloc[order].reset_index(drop=True),
        filters=["decision", "best_fixed_technology", *groups],
        rank=np.arange(len(rows)),
        kept="the most valuable",
        whole="sites.csv lists them all.",
        caption="Figures are for one site of each row, on its own, with no limits.",
        verbatim=list(labels),
        positions=Positions(north, east, "decision") if np.isfinite(north).any() else None,
    )


def _labels(table: SiteTable, row: IntArray, *, taken: Container[str]) -> tuple[pd.DataFrame, list[str]]:
    """The labels to list for each `row`, under headings that are not `taken`; and those of them that group sites."""
    groups = grouping_labels(table)
    others = [name for name in table.labels if name not in (*groups, *position_headers(table.labels.columns))]
    headings = {name: f"{name} (label)" if name in taken else name for name in [*groups, *others][:_LABELS]}
    labels = table.labels[list(headings)].iloc[row].reset_index(drop=True).rename(columns=headings)
    return labels, [headings[name] for name in groups[:_LABELS]]
