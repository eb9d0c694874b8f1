"""Trigger prices for reports: with no limits, and under the limits' multipliers.

They are by (2, year, row): the price above which converting beats waiting, and the one below which it does.
"""

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.value_function import ValueFunction
from planner.problems.fleet.model.candidates import Candidates
from planner.valuation.switching import trigger_prices

_TYPICAL = 101  # rows that stand for the fleet in a chart: one for each percentile
_LIKELY = 1e-3  # the least chance of a node whose multipliers are well determined
_TIE = 0.005  # of a typical saving: sites this near a tie share the room that is left


def free_triggers(candidates: Candidates) -> FloatArray:
    """Each site's triggers with no limits. NaN where there is none, or the site must be converted."""
    ledger, sites, years = candidates.ledger, candidates.sites, candidates.ledger.spec.years
    if not len(sites) or ledger.spec.uncertain_fuel is None:
        return np.full((2, years, len(sites)), np.nan)
    triggers = [trigger_prices(candidates.switch, ledger.process, ledger.lattice, year=t) for t in range(years)]
    return np.where(sites.deadline < years, np.nan, np.stack(triggers, axis=1))


def priced_triggers(values: ValueFunction, first: int) -> FloatArray:
    """From year `first`: where converting starts to beat waiting and pay for its room, with its depot open.

    NaN where better sites take the room at every likely price.
    """
    relaxation, fleet = values.relaxation, values.fleet
    triggers = np.full((2, fleet.years, len(fleet.sites)), np.nan)
    if values.unpriced:
        triggers[:, first:] = np.stack([values.triggers(t) for t in range(first, fleet.years)], axis=1)
        return triggers
    tie = _TIE * fleet.candidates.typical_saving
    for block in relaxation.blocks:
        for stage in relaxation.backward(block, values.outlook):
            if (t := stage.year) < first:
                break
            likely, switch = relaxation.lattice.chances[t] >= _LIKELY, block.fleet.candidates.switch
            nodes, priced = relaxation.lattice.prices[t][likely], values.outlook[t][:, likely, t].sum(axis=0) > 0
            margin = (stage.choices[:-1].max(axis=0) - stage.wait)[likely] + tie * priced[:, None]
            least_slope = switch.exposure[t] * values.expected_prices(t, nodes[0])[t] / nodes[0]
            above = _crossing(nodes, margin, least_slope, open_above=not priced[-1])
            if (falling := switch.reverses(t) & (margin[0] > 0)).any():
                below = _crossing(nodes, -margin, least_slope, open_above=not priced[-1])
                above, triggers[1, t, block.rows] = np.where(falling, np.nan, above), np.where(falling, below, np.nan)
            triggers[0, t, block.rows] = above
    return triggers


def _crossing(nodes: FloatArray, margin: FloatArray, least_slope: FloatArray, *, open_above: bool) -> FloatArray:
    """Where `margin`, by (node, row), first turns positive: between nodes, or on the line of the outer two."""
    crosses, rows = (margin > 0).any(axis=0), np.arange(margin.shape[1])
    above = np.where(crosses, np.maximum((margin > 0).argmax(axis=0), 1), len(nodes) - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        low = margin[above - 1, rows]
        slope = (margin[above, rows] - low) / (nodes[above] - nodes[above - 1])
        root = nodes[above - 1] - low / np.where(low > 0, np.maximum(slope, least_slope), slope)
    return np.where(crosses | (open_above & (slope > 0)), np.maximum(root, 0), np.nan)


def typical_rows(candidates: Candidates) -> IntArray:
    """Rows that stand for equal shares of the sites that have a choice, in the order of their fuel bills today."""
    sites, years = candidates.sites, candidates.ledger.spec.years
    rows = np.flatnonzero((sites.earliest.min(axis=0) < years) & (sites.deadline == years))
    if not len(rows):
        return rows
    bill = sites.load_kw * sites.hours * sites.fuel_factor[-1] * sites.burn_factor[-1]
    rows = rows[np.argsort(bill[rows], kind="stable")]
    total = np.cumsum(sites.count[rows])
    return rows[np.searchsorted(total, (np.arange(_TYPICAL) + 0.5) / _TYPICAL * total[-1])]


def trigger_quantile(triggers: FloatArray, level: float) -> FloatArray:
    """By year, the price that triggers the share `level` of the sites, by (year, site); NaN if none does."""
    if not triggers.shape[1]:
        return np.full(len(triggers), np.nan)
    found = np.quantile(np.nan_to_num(triggers, nan=np.inf), level, axis=1, method="nearest")
    return np.where(np.isfinite(found), found, np.nan)
