"""A plan's accounts: the ledger's amounts, at the prices of each path and on the exact learning curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.costs import OWNER, Item
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.plan import Plan


def amounts_of(fleet: Fleet, plan: Plan, openings: IntArray, path: IntArray | int = 0, paths: int = 1) -> FloatArray:
    """What a plan, each entry on its `path`, and its depots add to never replacing, by (path, line, year)."""
    amounts = fleet.ledger.amounts(fleet.sites, plan, path, paths)
    amounts[:, -1] = fleet.depots.spending(openings)
    return amounts


@dataclass(frozen=True)
class Accounts:
    """The whole fleet's `amounts` by (path, line, year) and its undiscounted `items` by (path, item, date).

    Parts cost `ratios` of today's prices, by (path, year, curve).
    """

    ledger: Ledger
    amounts: FloatArray
    ratios: FloatArray
    items: FloatArray

    @classmethod
    def of(cls, fleet: Fleet, added: FloatArray | None = None, surprise: FloatArray | float = 0.0) -> "Accounts":
        """The accounts of never replacing, with the amounts that a plan has `added` on each path.

        `surprise`, by (path, year), is what the incumbent's fuel costs at the year's end above its expected price.
        """
        ledger = fleet.ledger
        amounts = fleet.baseline[None] if added is None else fleet.baseline + added
        load = amounts[:, ledger.where("kW installed", fleet.spec.new_technologies)]
        gained = load.swapaxes(1, 2) @ ledger.experience_per_kw
        ratios = ledger.ratios(np.cumsum(gained, axis=1) - gained)
        prices = ledger.by_line(ratios) * (1 + ledger.exposure * np.array(surprise, ndmin=2)[:, None, :])
        return cls(ledger, amounts, ratios, ledger.post(amounts * prices))

    def dated(self, items: dict[Item, float]) -> FloatArray:
        """A weighted sum of items, by (path, date)."""
        return np.einsum("i,pid->pd", [items.get(item, 0.0) for item in Item], self.items)

    def present(self, items: dict[Item, float] = OWNER) -> FloatArray:
        """By path, the present value of a weighted sum of items: the owner's cost, unless others are given."""
        return self.dated(items) @ self.ledger.discount

    def saved_on(self, never: "Accounts", items: dict[Item, float] = OWNER) -> FloatArray:
        """By (path, date), how much less `items` come to than in `never`, beyond the rounding of two large sums."""
        before, after = never.dated(items), self.dated(items)
        return np.where(np.abs(before - after) > 1e-12 * np.abs(before).max(), before - after, 0.0)


def plan_value(fleet: Fleet, plan: Plan, openings: IntArray) -> float:
    """The expected present saving of a fixed plan."""
    return float(plan_values(fleet, [plan], openings)[0])


def plan_values(fleet: Fleet, plans: Sequence[Plan], openings: IntArray) -> FloatArray:
    """The same for each of several `plans`, at little more than the cost of one."""
    own = np.repeat(np.arange(len(plans)), [plan.entries for plan in plans])
    amounts = amounts_of(fleet, Plan.join(plans), openings, own, len(plans))
    return Accounts.of(fleet, amounts).saved_on(Accounts.of(fleet)) @ fleet.ledger.discount
