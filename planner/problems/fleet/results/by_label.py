"""The plan summed by each label of the site list, such as region."""

import numpy as np
import pandas as pd

from planner.arrays import IntArray
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.costs import Item
from planner.problems.fleet.planning import Outcome
from planner.problems.fleet.results.positions import position_headers

_MOST_VALUES = 1_000  # a label with more, such as an address, groups nothing
_FEW = 12  # a label that is a number, as a height is, groups the sites only if it has no more values than this


def grouping_labels(table: SiteTable) -> list[str]:
    """The labels that put the rows into groups, those with the fewest first."""
    found = []
    for name in (name for name in table.labels if name not in position_headers(table.labels.columns)):
        values = pd.Series(table.labels[name].unique())
        if len(values) <= _MOST_VALUES and (len(values) < len(table.labels) or 1 < len(values) <= _FEW):
            numbers = pd.to_numeric(values[values != ""].str.replace(",", "."), errors="coerce")
            found += [name] * bool(len(values) <= _FEW or not numbers.notna().all() or (numbers % 1 == 0).all())
    return sorted(found, key=lambda name: table.labels[name].nunique())


def by_label_table(outcome: Outcome, table: SiteTable, plan: pd.DataFrame, row: IntArray) -> pd.DataFrame:
    """A line for each value of each label. `row` is the sites' row of each line of `plan`."""
    fleet, firm, ledger, rows = outcome.fleet, outcome.policy.firm, outcome.fleet.ledger, len(outcome.fleet.sites)
    year = plan["year"].to_numpy(dtype=float, na_value=np.nan) - fleet.spec.start

    def by_row(column: str, lines: np.ndarray) -> np.ndarray:
        return np.bincount(row[lines], plan[column].to_numpy()[lines], rows)

    first = firm.where(firm.year == 0)
    rates = ledger.rates({Item.CO2: -1.0}, 1.0)[None]
    tonnes = ledger.change(fleet.sites.take(first.row), rates, slice(1))[0, 0, first.design, np.arange(first.entries)]
    figures = {
        "sites": fleet.sites.count,
        "convert_now": by_row("count", year == 0).astype(np.int64),
        "capex_now": by_row("capex", year == 0),
        "saving_now": by_row("saving", year == 0),
        "co2_saved_now": np.bincount(first.row, tonnes * first.count, rows),
        "convert_later": by_row("count", year > 0).astype(np.int64),
        "saving_later": by_row("saving", year > 0),
        **{word: by_row("count", plan["decision"].eq(word).to_numpy()).astype(np.int64) for word in ("wait", "keep")},
        "converted_by_end": by_row("count", ~np.isnan(year)) + outcome.means.converted.sum(axis=0),
    }
    sums = [
        pd.DataFrame(figures).groupby(table.labels[name].to_numpy()).sum().rename_axis("group").reset_index()
        for name in grouping_labels(table)
    ]
    return pd.concat(sums, keys=grouping_labels(table), names=["label"]).reset_index(level=0).reset_index(drop=True)
