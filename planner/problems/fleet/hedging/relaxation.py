"""The Lagrangian relaxation of a hedge: each scenario's own from `known_in` on, below early stages that they share.

With every scenario's constraints priced, each site is an optimal stopping problem on a tree that branches once. In a
shared year a conversion is worth the weighted mean of the scenarios' reduced profits, and waiting that of their values
of waiting. The weights are the chances or, for risk, any in the objective's envelope.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from planner.arrays import FloatArray
from planner.problems.base import Options
from planner.problems.fleet.hedging.branches import Branches
from planner.problems.fleet.lagrangian.dual import minimise_smoothed, step_units
from planner.problems.fleet.lagrangian.relaxation import Block, Relaxation, Stage, best_choice

SLIGHT = 0.02  # a scenario of less weight hardly moves the joint dual, which leaves its multipliers rough
_RARE = 1e-3  # a scenario of less weight is scaled as if it had this, to keep steps finite


@dataclass(frozen=True)
class Prices:
    """By scenario: its weight, and its multipliers as its own `Relaxation` takes them."""

    weights: FloatArray
    multipliers: Sequence[FloatArray]


class JointRelaxation:
    """Each scenario has firm years as in `firm_years`, and at least the shared ones. Depots are taken as open."""

    def __init__(self, branches: Branches, firm_years: Sequence[int]) -> None:
        self.branches, self.shared_years = branches, branches.shared_years
        self.each = [
            Relaxation(fleet.without_depots(), max(firm, self.shared_years))
            for fleet, firm in zip(branches.fleets, firm_years, strict=True)
        ]
        self.money = branches.first.candidates.typical_saving

    @cached_property
    def blocks(self) -> list[list[Block]]:
        """The fleet in pieces, each by scenario."""
        widest = max(self.each, key=lambda own: max(own.widths))
        return [
            [block if own is widest else Block(block.rows, own.fleet.take(block.rows)) for own in self.each]
            for block in widest.blocks
        ]

    def induction(
        self, prices: Prices, temperature: float
    ) -> Iterator[tuple[list[Block], list[list[Stage]], FloatArray, float]]:
        """For each piece: its blocks and their stages by scenario, its priced value in each, and its joint value.

        At a `temperature`, in money, the stages hold probabilities. Without one only the joint value is worked out.
        """
        outlooks = [own.outlook(multipliers) for own, multipliers in zip(self.each, prices.multipliers, strict=True)]
        for blocks in self.blocks:
            later, waits = [], np.zeros((len(blocks), len(blocks[0].fleet.sites)))
            for s, (own, block, outlook) in enumerate(zip(self.each, blocks, outlooks, strict=True)):
                stages = list(islice(own.backward(block, outlook, temperature), own.fleet.years - self.shared_years))
                later.append(stages[::-1])
                if stages:
                    waits[s] = own.lattice.moves[self.shared_years - 1] @ stages[-1].value
            shared, values = self._shared_stages(blocks, outlooks, prices.weights, waits, temperature)
            free = blocks[0].free
            yield blocks, [shared + stages for stages in later], values @ free, float(shared[0].value[0] @ free)

    def _shared_stages(
        self,
        blocks: list[Block],
        outlooks: list[list[FloatArray]],
        weights: FloatArray,
        waits: FloatArray,
        temperature: float,
    ) -> tuple[list[Stage], FloatArray]:
        """The stages from the first year on, and what their choices are worth by (scenario, row)."""
        stages, value, values = [], (weights @ waits)[None], waits
        deadline = np.min([block.fleet.sites.deadline for block in blocks], axis=0)
        for t in reversed(range(self.shared_years)):
            each = zip(self.each, blocks, outlooks, strict=True)
            profits = np.concatenate([own.reduced_profits(block.fleet, t, ahead) for own, block, ahead in each], axis=1)
            choices = np.concatenate([(weights[:, None] * profits).sum(axis=1, keepdims=True), value[None]])
            choices[-1][:, deadline == t] = -np.inf
            worths = np.concatenate([np.where(np.isfinite(profits), profits, 0), values[None]])
            wait, value, values = value, np.zeros_like(value), np.zeros_like(values)
            for level, below, shares in reversed(blocks[0].levels):
                if below:
                    choices[:-1, :, level] += (shares @ value[:, below].T).T
                    worths[:-1, :, level] += (shares @ values[:, below].T).T
                value[:, level] = best_choice(choices[..., level], temperature)
                if temperature:
                    values[:, level] = (choices[..., level] * worths[..., level]).sum(axis=0)
            stages.append(Stage(t, wait, value, choices))
        return stages[::-1], values

    def priced_room(self, prices: Prices) -> FloatArray:
        """By scenario."""
        return np.array([np.sum(m * own.room) for own, m in zip(self.each, prices.multipliers, strict=True)])

    def bound(self, prices: Prices) -> float:
        """The dual function: no hedged plan has a weighted mean cost below it, at any multipliers of zero or more."""
        sites = sum(total for *_, total in self.induction(prices, 0))
        return float(prices.weights @ (self.branches.baselines - self.priced_room(prices)) - sites)

    def costs(self, prices: Prices, temperature: float) -> FloatArray:
        """By scenario, the cost of the smoothed solution, which is the bound's slope in that scenario's weight."""
        sites = sum(values for _, _, values, _ in self.induction(prices, temperature * self.money))
        return np.asarray(self.branches.baselines - self.priced_room(prices) - sites)

    def shares(self, prices: Prices, temperature: float) -> list[np.ndarray]:
        """For each scenario, the share of each row that the smoothed solution converts, by (year, design, row)."""
        found = [np.empty(own.fleet.saving.shape, dtype=np.float32) for own in self.each]
        for blocks, stages, _, _ in self.induction(prices, temperature * self.money):
            for own, block, its, share in zip(self.each, blocks, stages, found, strict=True):
                for t, converted in enumerate(own.forward(block, its)):
                    share[t][:, block.rows] = converted.sum(axis=1) / block.fleet.sites.count
        return found

    def tighten(self, start: Prices, cooling: Sequence[tuple[float, int]], options: Options) -> Prices:
        """Multipliers that make the bound great at the weights of `start`, found as `minimise_dual` does."""
        weights, cuts = start.weights, np.cumsum([own.room.size for own in self.each])[:-1]

        def apart(flat: FloatArray) -> Prices:
            parts = zip(self.each, np.split(flat, cuts), strict=True)
            return Prices(weights, [part.reshape(own.room.shape) for own, part in parts])

        def smoothed(flat: FloatArray, temperature: float) -> tuple[float, FloatArray]:
            prices = apart(flat)
            total = float(weights @ self.priced_room(prices))
            uses = [
                [np.zeros((own.room.shape[1], width, own.fleet.years)) for width in own.widths] for own in self.each
            ]
            for blocks, stages, _, value in self.induction(prices, temperature):
                total += value
                for own, block, its, use in zip(self.each, blocks, stages, uses, strict=True):
                    own.add_use(block, its, use)
            spare = [weight * own.spare(use) for weight, own, use in zip(weights, self.each, uses, strict=True)]
            return total, np.concatenate(spare, axis=None)

        units = [step_units(own) / max(weight, _RARE) ** 0.5 for own, weight in zip(self.each, weights, strict=True)]
        flat = np.concatenate([m * own.asked for own, m in zip(self.each, start.multipliers, strict=True)], axis=None)
        fleet = self.branches.first
        return apart(minimise_smoothed(smoothed, fleet, np.concatenate(units, axis=None), flat, cooling, options))
