"""The value function: what converting and waiting are worth to each site in a year, at any price of the fuel."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.lagrangian.relaxation import Block, Relaxation, Stage, hub_shares
from planner.valuation.switching import trigger_prices

_KEPT = 240_000_000  # values held at once, about 1 GB; later years are worked out again when their turn comes


class Supply(IntEnum):
    """What a site expects of its depot: it is open or not needed, it may open later, or it never will."""

    OPEN = 0
    LATER = 1
    NEVER = 2


@dataclass(frozen=True)
class Prospect:
    """One year at one price.

    `saving` is the true one, by (design, row). `wait` is the priced value of waiting, by (Supply, row); without depots
    there is only the first. By row: the priced `value` of the site's best choice, and what a hub `carries` for its
    spokes. `outlook` are the multipliers expected, by (column, 1, year). `later` is, by depot, the priced saving
    expected from opening it in some later year, which is a loss. `weights` are on the year's nodes, and give its price.
    """

    year: int
    saving: FloatArray
    wait: FloatArray
    value: FloatArray
    carries: Any
    outlook: FloatArray
    later: FloatArray
    weights: FloatArray


class ValueFunction:
    """The relaxation's values at given multipliers. Depots must open by the years `due`."""

    def __init__(self, relaxation: Relaxation, multipliers: FloatArray, due: IntArray) -> None:
        self.relaxation, self.multipliers, self.due, self.fleet = relaxation, multipliers, due, relaxation.posed
        self.outlook = relaxation.outlook(multipliers)
        self._tables: dict[int, np.ndarray] = {}
        self._later: dict[int, FloatArray] = {}
        self._triggers: dict[int, FloatArray] = {}

    @cached_property
    def unpriced(self) -> bool:
        """Whether each site's own option is its whole problem."""
        fleet, barred = self.fleet, self.relaxation.fleet is not self.fleet
        return not (self.multipliers.any() or barred or fleet.sites.links or fleet.learns or len(fleet.depots))

    @cached_property
    def shares(self) -> Any:
        """`hub_shares`, or None without links."""
        return hub_shares(self.fleet.sites) if self.fleet.sites.links else None

    def table(self, year: int) -> np.ndarray:
        """The value of waiting for each Supply, and then of the best choice, by (those, node, row)."""
        if year not in self._tables:
            relaxation, rows, layers = self.relaxation, len(self.fleet.sites), 4 if len(self.fleet.depots) else 2
            cells = np.cumsum(relaxation.widths[year:]) * rows * layers
            years = range(year, year + max(1, int(np.searchsorted(cells, _KEPT))))
            kind = np.float64 if cells[-1] < _KEPT / 4 else np.float32
            self._tables = {}  # frees the old ones first
            self._tables = {t: np.empty((layers, relaxation.widths[t], rows), dtype=kind) for t in years}
            self._later = {t: np.zeros((relaxation.widths[t], len(self.fleet.depots))) for t in years}
            for block in relaxation.blocks:
                stages = relaxation.backward(block, self.outlook)
                for stage, closed in self._closed(block, stages) if layers > 2 else ((stage, ()) for stage in stages):
                    if stage.year in years:
                        self._tables[stage.year][:, :, block.rows] = stage.wait, *closed, stage.value
                    if stage.year == year:
                        break
        return self._tables[year]

    def later(self, year: int) -> FloatArray:
        """`Prospect.later` by (node, depot)."""
        self.table(year)
        return self._later[year]

    def _closed(self, block: Block, stages: Iterator[Stage]) -> Iterator[tuple[Stage, FloatArray]]:
        """Backward induction while a depot is closed: with each stage, the values of waiting for LATER and NEVER.

        The depot opens at the nodes where that is best for all its sites together. Those that are committed have no
        say. This is the value of a policy that can be followed, and the best one if no design does without the depot.
        """
        sites, depots, moves = block.fleet.sites, self.fleet.depots, self.relaxation.lattice.moves
        free = (sites.depot >= 0) & (sites.deadline == self.fleet.years)
        own, depot = np.unique(np.maximum(sites.depot, 0), return_inverse=True)
        members = scipy.sparse.csr_array((sites.count * free, (depot, np.arange(len(sites)))))
        present = np.isin(own, sites.depot)
        values, opening = None, np.zeros(0)
        for stage in stages:
            t = stage.year
            wait = np.zeros((2, *stage.wait.shape)) if values is None else moves[t] @ values
            later = np.zeros((len(stage.wait), len(own))) if values is None else moves[t] @ opening
            values = np.maximum(stage.choices[:-1][~depots.needed].max(axis=0, initial=-np.inf), wait)
            charge = np.einsum("cnu,uc->n", self.outlook[t], self.fleet.constraints.depot_use[t])
            now = depots.saving[t, own] - np.outer(charge, depots.cost[own])
            opens = ((members @ (stage.value - values[0]).T).T + now > later) | (self.due[own] <= t)
            values[0], opening = np.where(opens[:, depot], stage.value, values[0]), np.where(opens, now, later)
            if t in self._later:
                self._later[t][:, own[present]] = later[:, present]
            yield stage, np.where(free, wait, stage.wait)

    def triggers(self, year: int) -> FloatArray:
        """Each site's triggers with no limits, as `trigger_prices` gives them."""
        if year not in self._triggers:
            ledger, switch = self.fleet.ledger, self.fleet.candidates.switch
            self._triggers[year] = trigger_prices(switch, ledger.process, ledger.lattice, year=year)
        return self._triggers[year]

    def expected_prices(self, year: int, price: float) -> FloatArray:
        """The closing price of each year from `year` on, as expected at `price`; 0 for earlier years."""
        lattice, process = self.fleet.ledger.lattice, self.fleet.ledger.process
        node = int(np.argmin(np.abs(np.log(lattice.prices[year] / price))))
        lead = np.maximum(np.arange(1, self.fleet.years + 1) - year, 0)
        return lattice.outlook[year][node, 1:] * (price / lattice.prices[year][node]) ** process.memory(lead)

    def at(self, year: int, price: float) -> Prospect:
        """Between nodes the values are interpolated. Beyond the outer ones they go on in a line."""
        switch, nodes = self.fleet.candidates.switch, self.relaxation.lattice.prices[year]
        expected = self.expected_prices(year, price)
        saving = switch.at(year, (expected - self.fleet.ledger.lattice.outlook[0][0, 1:])[None])[:, 0]

        low = int(np.clip(np.searchsorted(nodes, price) - 1, 0, len(nodes) - 2))
        pair, span = slice(low, low + 2), nodes[low + 1] - nodes[low]
        beyond = price - np.clip(price, nodes[0], nodes[-1])
        up = (price - beyond - nodes[low]) / span
        weights, table = np.array([1 - up, up]), self.table(year)[:, pair]
        values = weights @ table
        if beyond:  # waiting cannot gain more from the price than all the later years' fuel
            slope, steepest = (table[:, 1] - table[:, 0]) / span, expected[year + 1 :] @ switch.exposure[year + 1 :]
            values = np.maximum(values + beyond * np.minimum(slope, steepest / price), 0)
        if self.unpriced and (beyond or 0 < up < 1):  # the triggers are exact, where interpolation is not
            (above, below), best = self.triggers(year), np.maximum(saving.max(axis=0), 0)
            converts = np.where(above < below, (price >= above) & (price < below), (price >= above) | (price < below))
            values[0] = np.where(converts, np.minimum(values[0], best * (1 - 1e-9)), np.maximum(values[0], best))

        carries = 0.0 if self.shares is None else self.shares @ values[-1]
        outlook, later = weights[None] @ self.outlook[year][:, pair], weights @ self.later(year)[pair]
        on_nodes = np.zeros(len(nodes))
        on_nodes[pair] = weights + np.array([-1, 1]) * beyond / span
        return Prospect(year, saving, values[:-1], values[-1], carries, outlook, later, on_nodes)
