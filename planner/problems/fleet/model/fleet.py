"""A fleet's planning problem, as every solving step sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.data.schema import FleetSpec
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.data.sites import Sites
from planner.problems.fleet.model.candidates import Candidates
from planner.problems.fleet.model.constraints import Constraints
from planner.problems.fleet.model.costs import OWNER
from planner.problems.fleet.model.drivers import Drivers
from planner.problems.fleet.model.ledger import Ledger
from planner.problems.fleet.model.limits import constraints_of
from planner.problems.fleet.model.plan import NOTHING, Plan


@dataclass(frozen=True)
class Depots:
    """The depots whose opening is still to be decided. Their `openings` are a year for each, or the horizon for never.

    `cost` is by depot, and `saving` the present value of opening one, by (year, depot). `needed` is by design.
    """

    cost: FloatArray
    saving: FloatArray
    needed: np.ndarray

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def never(self) -> IntArray:
        """The openings of none."""
        return np.full(len(self), len(self.saving))

    def spending(self, openings: IntArray) -> FloatArray:
        """By year, what the openings cost."""
        return np.bincount(openings, self.cost, len(self.saving) + 1)[:-1].astype(float)

    def value(self, openings: IntArray) -> float:
        """The present value of the openings, which is a loss."""
        opened = np.flatnonzero(openings < len(self.saving))
        return float(self.saving[openings[opened], opened].sum())


@dataclass(frozen=True)
class Fleet:
    """Choose among the candidates and the depots' years, for the greatest saving within the constraints."""

    candidates: Candidates
    constraints: Constraints
    depots: Depots

    @classmethod
    def of(cls, spec: FleetSpec, table: SiteTable) -> "Fleet":
        """The problem as the user posed it, with parts at their prices before any own learning."""
        ledger = Ledger(spec, table)
        candidates = Candidates.of(ledger, table.sites, ledger.ratios())
        saving = np.outer(-ledger.rates(OWNER, ledger.discount)[-1], table.depot_costs)
        needed = np.array([spec.technologies[name].needs_depot for name in ledger.technologies])
        return cls(candidates, constraints_of(candidates, spec), Depots(table.depot_costs, saving, needed))

    @property
    def ledger(self) -> Ledger:
        """The costs."""
        return self.candidates.ledger

    @property
    def sites(self) -> Sites:
        """The sites."""
        return self.candidates.sites

    @property
    def spec(self) -> FleetSpec:
        """The model."""
        return self.ledger.spec

    @property
    def years(self) -> int:
        """The horizon, which as a year means never."""
        return self.ledger.spec.years

    @property
    def saving(self) -> FloatArray:
        """The candidates' savings, by (year, design, row)."""
        return self.candidates.saving

    @property
    def converted_already(self) -> np.ndarray:
        """The rows that were converted before the start."""
        return np.array([kit.technology != self.spec.incumbent for kit in self.ledger.standing])[self.sites.kit]

    @cached_property
    def baseline(self) -> FloatArray:
        """The ledger's amounts if nothing is replaced."""
        return self.ledger.baseline(self.sites)

    def value(self, plan: Plan, openings: IntArray | None = None) -> float:
        """The sum of the plan's savings, less the present cost of any depots' `openings`."""
        return float(self.saving[plan.index] @ plan.count) + (0 if openings is None else self.depots.value(openings))

    def used(self, plan: Plan, openings: IntArray, ratios: FloatArray | None = None) -> FloatArray:
        """What a plan and its depots use, by (year, column). `ratios` are as for `Constraints.at`."""
        depots = np.tensordot(self.depots.spending(openings), self.constraints.depot_use, axes=1)
        return self.constraints.used(plan, ratios) + depots

    @property
    def least_value(self) -> float:
        """What the worst conversions of all would save. A bound below it proves that there is no plan."""
        return float(np.min(self.saving, axis=(0, 1), where=np.isfinite(self.saving), initial=0) @ self.sites.count)

    # Related problems

    def with_savings(self, saving: FloatArray) -> "Fleet":
        """A side problem, in which the possible conversions have other savings."""
        return replace(self, candidates=self.candidates.with_savings(saving))

    def take(self, rows: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None = None) -> "Fleet":
        """The problem of some rows, with all the room; or, given a `mean`, of the cohorts that they stand for."""
        constraints = self.constraints.map_terms(lambda term: term.take(rows, mean))
        return Fleet(self.candidates.take(rows, mean), constraints, self.depots)

    def without_depots(self) -> "Fleet":
        """The problem in which no site waits for a depot."""
        return replace(self, depots=replace(self.depots, cost=np.zeros(0), saving=self.depots.saving[:, :0]))

    def opened(self, openings: IntArray, *, rest_undecided: bool = False) -> "Fleet":
        """The problem that is left once the depots' years are decided and paid for."""
        if not len(self.depots):
            return self
        decided = np.append((openings < self.years) | (not rest_undecided), True)[self.sites.depot]
        ready = np.append(openings, 0)[self.sites.depot] * decided * self.depots.needed[:, None]
        earliest, depot = np.maximum(self.sites.earliest, ready), np.where(decided, -1, self.sites.depot)
        fleet = Fleet(
            self.candidates.restricted(replace(self.sites, earliest=earliest, depot=depot)),
            self.constraints.less(self.used(NOTHING, openings)),
            self.depots,
        )
        return fleet if rest_undecided else fleet.without_depots()

    def after(self, plan: Plan, *, first_year: int = 0) -> tuple["Fleet", IntArray]:
        """The problem of the sites that `plan` leaves, from `first_year` on, and their rows in this fleet."""
        left, finish = self.sites.count - plan.by_row(len(self.sites)), plan.finish(self.sites, never=0)
        earliest = np.maximum(self.sites.earliest, np.maximum(self.ready(finish), first_year))
        constraints = self.constraints.less(self.constraints.used(plan))
        constraints.room[:first_year] = np.where(constraints.targets, np.inf, constraints.room[:first_year].clip(0))
        candidates = self.candidates.restricted(replace(self.sites, count=left, earliest=earliest))
        rest, rows = Fleet(candidates, constraints, self.depots), np.flatnonzero(left)
        return rest if len(rows) == len(left) else rest.take(rows), rows

    # Own learning

    @cached_property
    def learns(self) -> bool:
        """Whether the fleet's own purchases lower prices."""
        return bool(self.ledger.own_curves.any())

    @cached_property
    def lessons(self) -> tuple[FloatArray, FloatArray]:
        """A conversion's experience is the product of two: by (design, curve) for each kW, and kW by (year, row)."""
        spec = self.spec
        technology = [spec.new_technologies.index(name) for name in self.ledger.technologies]
        load = Drivers(spec, self.sites, spec.incumbent)["load",]
        return self.ledger.experience_per_kw[technology], np.broadcast_to(load, (self.years, len(self.sites)))

    def experience_from(self, plan: Plan) -> FloatArray:
        """The own experience that `plan` has brought by the start of each year, by (year, curve)."""
        per_kw, load = self.lessons
        gained = per_kw[plan.design] * (plan.count * load[plan.year, plan.row])[:, None]
        return (np.arange(self.years)[:, None] > plan.year) @ gained

    def at(self, experience: FloatArray) -> "Fleet":
        """The problem with parts at the prices of an assumed own `experience`, by (year, curve)."""
        if not self.learns:
            return self
        ratios = self.ledger.ratios(experience)
        return Fleet(Candidates.of(self.ledger, self.sites, ratios), self.constraints.at(ratios), self.depots)

    def priced_for(self, plan: Plan) -> "Fleet":
        """The problem at the part prices that `plan` itself brings about."""
        return self.at(self.experience_from(plan)) if self.learns else self

    # What a plan must keep

    def first_needed(self, plan: Plan) -> IntArray:
        """The openings that put each depot in the first year in which `plan` needs it."""
        openings, depot = self.depots.never, self.sites.depot[plan.row]
        if len(openings):
            needing = self.depots.needed[plan.design] & (depot >= 0)
            np.minimum.at(openings, depot[needing], plan.year[needing])
        return openings

    def stranded(self) -> np.ndarray:
        """The rows that must be converted by a year in which they, or their hubs, cannot be."""
        sites = self.sites
        return (sites.deadline < self.years) & (sites.links.push_down(sites.earliest.min(axis=0)) > sites.deadline)

    def admits(self, plan: Plan, openings: IntArray | None = None) -> bool:
        """Whether `plan` fits the sites and the depots, and keeps every constraint at the assumed part prices."""
        openings = self.first_needed(plan) if openings is None else openings
        supplied = (openings <= self.first_needed(plan)).all()
        return bool(supplied and self.fits_sites(plan) and not self.constraints.broken(self.used(plan, openings)).any())

    def fits_sites(self, plan: Plan) -> bool:
        """Whether `plan` keeps the sites' counts, allowed technologies, commitments and links."""
        sites, finish = self.sites, plan.finish(self.sites, never=self.years)
        return bool(
            np.isfinite(self.saving[plan.index]).all()
            and (plan.by_row(len(sites)) <= sites.count).all()
            and (finish <= sites.deadline).all()
            and (plan.year >= self.ready(finish)[plan.row]).all()
        )

    def ready(self, finish: IntArray) -> IntArray:
        """The first year that each row's hubs allow, when rows are wholly converted by `finish`."""
        ready = np.zeros(len(self.sites), dtype=np.intp)
        np.maximum.at(ready, self.sites.links.spoke, finish[self.sites.links.hub])
        return ready

    def every_candidate(self, start: Plan = NOTHING, where: np.ndarray | bool = True) -> Plan:
        """The possible candidates, or those `where` true by (year, design, row), with the counts of `start`."""
        offered = np.isfinite(self.saving) & where
        year, design, row = np.nonzero(offered)
        start, count = start.where(offered[start.index]), np.zeros(len(row), dtype=np.int64)
        position = np.searchsorted(np.flatnonzero(offered), np.ravel_multi_index(start.index, offered.shape))
        np.add.at(count, position, start.count)
        return Plan(row, design, year, count)
