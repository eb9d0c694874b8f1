"""The Lagrangian relaxation: the fleet with its constraints priced instead of imposed.

Each node of the price lattice has a multiplier for each constraint. The problem then decomposes into one optimal
stopping problem for each site, and the sites' values plus the priced room bound every plan that keeps the constraints
on every path (Hawkins, 2003; Adelman and Mersereau, 2008). A hub carries the value of the sites that hang on it, shared
equally among its own sites and among their hubs, which is exact for trees of single sites.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.fleet import Fleet
from planner.valuation.lattice import Lattice
from planner.valuation.switching import surprises

_CELLS = 16_000  # nodes × rows worked on at once, so that the arrays stay in the processor's cache
_NEGLIGIBLE = np.float64(-200)  # a log-probability that counts as zero: smaller ones become slow subnormal numbers
_DENSE = 2_000  # cells up to which a dense product is quicker than a sparse one


def hub_shares(sites: Sites) -> Any:
    """A sparse matrix by (hub, spoke): the spoke's sites that each site of the hub carries."""
    hub, spoke = sites.links.hub, sites.links.spoke
    shares = sites.count[spoke] / sites.count[hub] / np.bincount(spoke, minlength=len(sites))[spoke]
    return scipy.sparse.csr_array((shares, (hub, spoke)), shape=(len(sites), len(sites)))


def within_reach(fleet: Fleet) -> Fleet:
    """The fleet less the candidates that a limit bars even alone: a multiplier would let a fraction of them in."""
    if fleet.learns:  # what is too dear at the assumed part prices may come within reach
        return fleet
    constraints, saving = fleet.constraints, fleet.saving
    room, free = constraints.room + constraints.margin, fleet.sites.deadline == fleet.years
    for t, reached in enumerate(constraints.reached):
        for limit, columns, u in reached:
            too_much = limit.in_year(t, u) > room[u, columns][limit.group_of(slice(None))]
            if too_much.any() and (barred := too_much & free & np.isfinite(saving[t])).any():
                saving = saving.copy() if saving is fleet.saving else saving
                saving[t, barred] = -np.inf
    return fleet if saving is fleet.saving else fleet.with_savings(saving)


@dataclass(frozen=True)
class Block:
    """Some `rows`, with all that are linked to them, in order of depth, as a `fleet` of their own."""

    rows: slice | IntArray
    fleet: Fleet

    @cached_property
    def levels(self) -> list[tuple[slice, slice | None, Any]]:
        """From the top down: the rows of each depth, the span of their spokes if any, and that part of `hub_shares`."""
        sites = self.fleet.sites
        if not sites.links:
            return [(slice(None), None, None)]
        shares, cuts = hub_shares(sites), [0, *(np.flatnonzero(np.diff(sites.links.depth)) + 1), len(sites)]
        levels = []
        for a, b in pairwise(cuts):
            spokes = shares.indices[shares.indptr[a] : shares.indptr[b]]
            below = slice(spokes.min(), spokes.max() + 1) if len(spokes) else None
            part = shares[a:b, below or slice(0)]
            levels.append((slice(a, b), below, part.toarray() if np.prod(part.shape) <= _DENSE else part))
        return levels

    @cached_property
    def free(self) -> FloatArray:
        """The count of each row that has no hub, and 0 for the others."""
        return np.where(self.fleet.sites.links.depth == 0, self.fleet.sites.count, 0.0)


@dataclass(frozen=True)
class Stage:
    """One year of a block's backward induction: by (node, row), the values of waiting and of the best choice.

    `choices` are by design and then waiting: what each is worth or, at a temperature, the probability that it is made.
    """

    year: int
    wait: FloatArray
    value: FloatArray
    choices: FloatArray


class Relaxation:
    """The priced problem in which the first `firm_years` see no price: each of them has a single node.

    Multipliers are by (node of any year, column), in present value for each unit of use. Depots are taken as open.
    """

    def __init__(self, fleet: Fleet, firm_years: int) -> None:
        self.posed, self.fleet, self.firm_years = fleet, within_reach(fleet), firm_years
        years, expected = fleet.years, fleet.ledger.process.expected(np.arange(firm_years))
        prices, moves = [np.array([price]) for price in expected], [np.ones((1, 1))] * (firm_years - 1)
        self.surprises = [np.zeros((1, years))] * firm_years
        if firm_years < years:
            full = fleet.ledger.lattice
            prices += full.prices[firm_years:years]
            moves += [full.chances[firm_years][None, :], *full.moves[firm_years : years - 1]]
            self.surprises += surprises(full)[firm_years:]
        self.lattice = Lattice(prices, moves)
        self.widths = [len(nodes) for nodes in prices]
        self.nodes = [slice(a, b) for a, b in pairwise([0, *np.cumsum(self.widths).tolist()])]
        self.chances = np.concatenate(self.lattice.chances)
        room = np.repeat(fleet.constraints.room, self.widths, axis=0)
        self.asked = np.isfinite(room)
        self.room = np.where(self.asked, room, 0) * self.chances[:, None]

    @cached_property
    def blocks(self) -> list[Block]:
        """The fleet in pieces. Sites that are linked, or wait for the same depot, stay together."""
        sites, width = self.fleet.sites, max(200, _CELLS // max(self.widths))
        pieces: list[slice | IntArray] = [slice(start, start + width) for start in range(0, len(sites), width)]
        if sites.links or len(self.fleet.depots):
            network = sites.links.joined(sites.depot) if len(self.fleet.depots) else sites.links.network
            order = np.argsort(network, kind="stable")
            starts = np.flatnonzero(np.diff(network[order], prepend=-1))
            cuts = starts[np.flatnonzero(np.diff(starts // width)) + 1]
            pieces = [piece[np.argsort(sites.links.depth[piece], kind="stable")] for piece in np.split(order, cuts)]
        return [Block(piece, self.fleet.take(piece)) for piece in pieces]

    def zero(self) -> FloatArray:
        """Multipliers of zero."""
        return np.zeros(self.room.shape)

    def outlook(self, multipliers: FloatArray) -> list[FloatArray]:
        """For each year, by (column, node, year u): the multiplier expected for year u, and 0 for years gone by."""
        outlook: list[FloatArray] = []
        for t in reversed(range(self.fleet.years)):
            shape = (multipliers.shape[1], self.widths[t], self.fleet.years)
            here = self.lattice.moves[t] @ outlook[-1] if outlook else np.zeros(shape)
            here[:, :, t] = multipliers[self.nodes[t]].T
            outlook.append(here)
        return outlook[::-1]

    def reduced_profits(self, fleet: Fleet, year: int, outlook: list[FloatArray]) -> FloatArray:
        """The savings of `fleet`, or a part of it, less their priced use, by (design, node, row)."""
        if year < self.firm_years:
            saving = fleet.saving[year][:, None, :].copy()
        else:
            saving = fleet.candidates.switch.at(year, self.surprises[year])
        return fleet.constraints.charge(saving, year, outlook[year])

    def backward(self, block: Block, outlook: list[FloatArray], temperature: float = 0) -> Iterator[Stage]:
        """Backward induction, from the last year. At a `temperature`, in money, each maximum is a log-sum-exp."""
        value = None
        for t in reversed(range(self.fleet.years)):
            profits = self.reduced_profits(block.fleet, t, outlook)
            wait = np.zeros(profits.shape[1:]) if value is None else self.lattice.moves[t] @ value
            choices = np.concatenate([profits, wait[None]])
            choices[-1][:, block.fleet.sites.deadline == t] = -np.inf
            value = np.zeros_like(wait)
            for level, below, shares in reversed(block.levels):
                if below:
                    choices[:-1, :, level] += (shares @ value[:, below].T).T
                value[:, level] = best_choice(choices[..., level], temperature)
            yield Stage(t, wait, value, choices)

    def forward(self, block: Block, stages: list[Stage]) -> Iterator[FloatArray]:
        """Year by year, the expected conversions by (design, node, row), from `stages` that hold probabilities."""
        left = block.free[None, :].copy()
        for stage in stages:
            for level, below, shares in block.levels:
                if below:
                    left[:, below] += (left[:, level] * (1 - stage.choices[-1, :, level])) @ shares
            yield stage.choices[:-1] * left
            if stage.year < len(self.lattice.moves):
                left = self.lattice.moves[stage.year].T @ (left * stage.choices[-1])

    def site_values(self, multipliers: FloatArray) -> FloatArray:
        """By row, the priced value today of all its sites, with those that hang on them; 0 if it has a hub."""
        outlook, values = self.outlook(multipliers), np.zeros(len(self.fleet.sites))
        for block in self.blocks:
            for stage in self.backward(block, outlook):
                if stage.year == 0:
                    values[block.rows] = stage.value[0] * block.free
        return values

    def bound(self, multipliers: FloatArray) -> float:
        """The dual function. No plan that keeps the constraints is worth more, at any multipliers of zero or more."""
        return float(np.sum(multipliers * self.room) + self.site_values(multipliers).sum())

    def smoothed(self, multipliers: FloatArray, temperature: float) -> tuple[float, FloatArray]:
        """The dual function at a `temperature`, and its gradient: the room that is expected to be left."""
        outlook, total = self.outlook(multipliers), float(np.sum(multipliers * self.room))
        use = [np.zeros_like(ahead) for ahead in outlook]
        for block in self.blocks:
            stages = list(self.backward(block, outlook, temperature))[::-1]
            total += float(stages[0].value[0] @ block.free)
            self.add_use(block, stages, use)
        return total, self.spare(use)

    def add_use(self, block: Block, stages: list[Stage], use: list[FloatArray]) -> None:
        """Add what the block is expected to use to `use`, which is shaped like an outlook."""
        for t, converted in enumerate(self.forward(block, stages)):
            for family, columns in block.fleet.constraints:
                for term in family.terms:
                    use[t][columns] += term.expected(t, converted)

    def spare(self, use: list[FloatArray]) -> FloatArray:
        """The room that `use` leaves, by (node, column), times the node's chance. It overwrites `use`."""
        gradient = self.room.copy()
        for t, nodes in enumerate(self.nodes):  # a use that lasts is carried forward to the nodes of its own year
            gradient[nodes] -= use[t][:, :, t].T
            if t < len(self.lattice.moves):
                use[t + 1] += self.lattice.moves[t].T @ use[t]
        return gradient * self.asked


def decided(stage: Stage) -> Stage:
    """`stage`, with its best choice made for certain. In a tie the site waits."""
    options = len(stage.choices)
    best = np.where(stage.choices[-1] >= stage.value, options - 1, stage.choices.argmax(axis=0))
    return replace(stage, choices=1.0 * (best == np.arange(options)[:, None, None]))


def best_choice(choices: FloatArray, temperature: float) -> FloatArray:
    """The greatest of `choices`. At a `temperature` it is their log-sum-exp, and they become probabilities."""
    best = choices.max(axis=0)
    if not temperature:
        return best
    choices -= best
    choices *= 1 / temperature
    np.exp(np.maximum(choices, _NEGLIGIBLE, out=choices), out=choices)
    choices -= np.exp(_NEGLIGIBLE)
    total = choices.sum(axis=0)
    choices /= total
    return best + temperature * np.log(total)
