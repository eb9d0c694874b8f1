"""A plan followed along price paths: the ledger's amounts on each, and the weights that make means of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.errors import OutOfTimeError
from planner.problems.base import Options
from planner.problems.fleet.adaptive.decision_rule import DecisionRule
from planner.problems.fleet.adaptive.policy import State
from planner.problems.fleet.lagrangian.relaxation import decided
from planner.problems.fleet.model.accounts import Accounts, amounts_of
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan

_BATCH = 1_000_000  # entries that are posted at once, or rows decided at once: fewer take longer, and more take memory


@dataclass(frozen=True)
class Paths:
    """Price paths, as the lattice's `nodes` by (path, date). With `chances` they are all the paths that there are."""

    nodes: IntArray
    chances: FloatArray | None = None


def branches(history: IntArray, prices: FloatArray, most: int = 1) -> Iterator[tuple[float, list[IntArray]]]:
    """Each distinct price, with the paths that meet it, in batches of the `most` histories. Each is decided once."""
    order = np.lexsort((history, prices))
    for same_price in np.split(order, np.flatnonzero(np.diff(prices[order])) + 1):
        changes = np.flatnonzero(np.diff(history[same_price])) + 1
        yield float(prices[same_price[0]]), np.split(same_price, changes[most - 1 :: most])


@dataclass(frozen=True)
class Simulation:
    """What a plan adds to the ledger's `amounts`, by (path, line, year), and by path the depots' `openings` and
    what is `used` of the constraints, by (year, column).

    `foreseen` are the amounts by which the price, as expected when each conversion was decided, changes those. Means
    that use them are free of the luck that follows a decision. Either the paths have `chances`, or they are a sample,
    with `controls` of mean zero by (path, control). By row, as means: the sites `converted` by the rule to each design,
    and the sum of their `years`.
    """

    fleet: Fleet
    amounts: FloatArray
    foreseen: FloatArray
    openings: IntArray
    used: FloatArray
    converted: FloatArray
    years: FloatArray
    chances: FloatArray | None
    controls: FloatArray | None = None

    @classmethod
    def of(cls, fleet: Fleet, plan: Plan, openings: IntArray) -> "Simulation":
        """A fixed plan, which is the same on every path."""
        amounts, converted = amounts_of(fleet, plan, openings), np.zeros(fleet.sites.earliest.shape)
        used = fleet.used(plan, openings, fleet.ledger.ratios(fleet.experience_from(plan)) if fleet.learns else None)
        return cls(fleet, amounts, 0 * amounts, openings[None], used[None], converted, 0 * converted[0], np.ones(1))

    @cached_property
    def accounts(self) -> Accounts:
        """Each path's accounts, as foreseen."""
        return Accounts.of(self.fleet, self.amounts + self.foreseen)

    @cached_property
    def value(self) -> tuple[float, float]:
        """The expected saving, and its standard error."""
        return self.estimate(self.accounts.saved_on(Accounts.of(self.fleet)) @ self.fleet.ledger.discount)

    @cached_property
    def _regression(self) -> tuple[FloatArray, FloatArray]:
        """The design matrix of the control variates, and its pseudo-inverse, whose first row weighs the paths.

        A weight below zero could put a mean outside the range of its figures, and so beyond a limit. Where there is
        one, the controls are merged into their sum, and at last dropped.
        """
        assert self.controls is not None
        spread = self.controls.std(axis=0)
        useful = np.flatnonzero(spread > 1e-9 * (spread.max() + self.fleet.candidates.typical_saving))
        for controls in (self.controls[:, useful], self.controls.sum(axis=1, keepdims=True)[:, : len(useful)]):
            design = np.column_stack([np.ones(len(controls)), controls / controls.std(axis=0).clip(1e-300)])
            if (inverse := np.linalg.pinv(design, rcond=1e-8))[0].min() >= 0:
                return design, inverse
        return design[:, :1], design[:, :1].T / len(design)

    @property
    def weights(self) -> FloatArray:
        """By path, adding up to 1. Every figure's mean takes the same ones, so the accounts still add up."""
        return self._regression[1][0] if self.chances is None else self.chances

    def mean(self, figures: np.ndarray) -> FloatArray:
        """The mean of `figures`, by (path, ...). Where every path has the same, it is that figure to the last digit."""
        return figures[0] + np.tensordot(self.weights, figures - figures[0], axes=1)

    def estimate(self, figures: FloatArray) -> tuple[float, float]:
        """The mean of one figure for each path, and its standard error: 0 where the paths are all that there are."""
        if self.chances is not None:
            return float(self.mean(figures)), 0.0
        design, inverse = self._regression
        leverage, varying = np.einsum("ij,ji->i", design, inverse), figures - figures[0]
        # Residuals as if each path were left out: a few rare paths can otherwise hide their own error.
        residuals = (varying - design @ (inverse @ varying)) / np.maximum(1 - leverage, 0.05)
        error = float(np.linalg.norm(inverse[0] * residuals))
        return float(self.mean(figures)), error if error > 1e-12 * np.abs(figures).max() else 0.0


def simulate(rule: DecisionRule, paths: Paths, options: Options) -> Simulation:
    """Follow `rule` along the `paths`."""
    fleet, firm_years, relaxation = rule.fleet, rule.policy.firm_years, rule.values.relaxation
    count, start = len(paths.nodes), rule.after_firm_years()
    assert start is not None
    states, history, books = [start], np.zeros(count, dtype=np.intp), _Books(rule, paths)
    opening = _priced(rule, states, firm_years - 1, 0, rule.values.table(firm_years - 1)[0, 0], first=firm_years)
    controls, most = -opening.repeat(count, axis=0), 1 + _BATCH // len(fleet.sites)

    for t in range(firm_years, fleet.years):
        options.progress(f"Following {count:,} price paths through {fleet.spec.start + t}")
        before, past, states, history = states, history, [], np.full(count, -1)
        for price, batches in branches(past, relaxation.lattice.prices[t][paths.nodes[:, t]], most):
            if not options.seconds_left():
                raise OutOfTimeError("the time limit passed before the adaptive plan was valued")
            prospect, node = rule.values.at(t, price), paths.nodes[batches[0][0], t]
            for own in batches:
                numbers, which = np.unique(past[own], return_inverse=True)
                here = [before[number].copy() for number in numbers]
                found = _priced(rule, here, t, node, prospect.value, first=t)
                plan, owner = rule.advance_each(here, prospect)
                controls[own] += (found - _priced(rule, here, t, node, prospect.wait[0], first=t + 1))[which]
                history[own] = len(states) + which
                books.enter(t, history, plan, len(states) + owner)
                states += here
        books.post(t, history)

    openings = np.stack([state.openings for state in states])[history]
    room, left = fleet.constraints.room, np.stack([state.room for state in states])[history]
    used = np.subtract(room, left, out=np.zeros(left.shape), where=np.isfinite(room))
    books.amounts[:, -1] = fleet.depots.cost @ (openings[:, :, None] == np.arange(fleet.years))
    return Simulation(
        fleet, books.amounts, books.foreseen, openings, used, books.converted, books.years, paths.chances, controls
    )


def _priced(
    rule: DecisionRule, states: list[State], year: int, node: int, values: FloatArray, *, first: int
) -> FloatArray:
    """By (state, 3): the priced `values` of the sites left, and from the year `first` the targets' and limits' room.

    Their yearly surprises have a mean of zero, and are the control variates. The bound is the sum of the three, so they
    explain nearly all of a good plan's luck.
    """
    links, constraints = rule.fleet.sites.links, rule.fleet.constraints
    sites = np.array([state.left * ~links.blocked(state.left) if links else state.left for state in states]) @ values
    room = np.where(np.isfinite(constraints.room), [state.room for state in states], 0)[:, first:]
    worth = np.einsum("cu,suc->sc", rule.values.outlook[year][:, node, first:], room)
    return np.column_stack([sites, worth @ constraints.targets, worth @ ~constraints.targets])


class _Books:
    """The figures of a `Simulation` as they are gathered. Conversions are posted to the ledger in batches."""

    def __init__(self, rule: DecisionRule, paths: Paths) -> None:
        self.rule, self.nodes, count = rule, paths.nodes, len(paths.nodes)
        self.amounts = amounts_of(rule.fleet, rule.policy.early, rule.fleet.depots.never).repeat(count, axis=0)
        self.years = np.zeros(len(rule.fleet.sites))
        self.weights = np.full(count, 1 / count) if paths.chances is None else paths.chances
        self.foreseen, self.converted = np.zeros_like(self.amounts), np.zeros(rule.fleet.sites.earliest.shape)
        self.steps: list[tuple[Plan, IntArray]] = []

    def enter(self, year: int, history: IntArray, plan: Plan, owner: IntArray) -> None:
        """`owner` is the history of each conversion, and `history` that of each path: -1 until its year is decided."""
        self.steps.append((plan, owner))
        if sum(plan.entries for plan, _ in self.steps) > _BATCH:
            self.post(year, history)

    def post(self, year: int, history: IntArray) -> None:
        if not self.steps:
            return
        fleet, (plans, owners), self.steps = self.rule.fleet, zip(*self.steps, strict=True), []
        plan, owner, chance = Plan.join(plans), np.concatenate(owners), np.bincount(history + 1, self.weights)[1:]
        added = fleet.ledger.amounts(fleet.sites, plan, owner, len(chance) + 1)[history]
        self.amounts += added
        surprises = self.rule.values.relaxation.surprises[year][self.nodes[:, year], None]
        linked = fleet.ledger.exposure.any(axis=1)
        self.foreseen[:, linked] += added[:, linked] * fleet.ledger.exposure[linked] * surprises
        cell, mean = plan.design * len(self.years) + plan.row, plan.count * chance[owner]
        converted = np.bincount(cell, mean, self.converted.size).reshape(self.converted.shape) * self.rule.free
        self.converted += converted
        self.years += year * converted.sum(axis=0)


def at_expected_prices(rule: DecisionRule) -> tuple[Plan, IntArray]:
    """What `rule` does if the price turns out as expected, and its depots' openings. That is a fixed schedule too."""
    state, plans, firm_years = rule.after_firm_years(), rule.firm[: rule.policy.firm_years], rule.policy.firm_years
    assert state is not None
    for t in range(firm_years, rule.fleet.years):
        plans += rule.advance(state, t, rule.firm[t], rule.values.at(t, float(rule.fleet.ledger.process.expected(t))))
    return Plan.join(plans).tidy(), state.openings


def free_simulation(rule: DecisionRule) -> Simulation:
    """The exact means where nothing ties the sites together, as one path, by forward induction on the lattice."""
    fleet, relaxation, ledger = rule.fleet, rule.values.relaxation, rule.fleet.ledger
    left = fleet.sites.count - rule.policy.early.by_row(len(fleet.sites))
    found = Simulation.of(fleet, rule.policy.early, fleet.depots.never)
    for block in relaxation.blocks:
        stages = [decided(stage) for stage in relaxation.backward(block, rule.values.outlook)][::-1]
        for stage in stages[: rule.policy.firm_years]:
            stage.choices[:-1], stage.choices[-1] = 0, 1
        for t, converted in enumerate(relaxation.forward(block, stages)):
            converted *= left[block.rows] / block.fleet.sites.count
            design, node, row = np.nonzero(converted)
            plan = Plan(row, design, np.full(len(row), t), converted[design, node, row])
            added = ledger.amounts(block.fleet.sites, plan, node, relaxation.widths[t])
            found.amounts[0] += added.sum(axis=0)
            found.foreseen[0] += np.sum(added * ledger.exposure * relaxation.surprises[t][:, None], axis=0)
            found.converted[:, block.rows] += converted.sum(axis=1)
            found.years[block.rows] += t * converted.sum(axis=(0, 1))
    return found
