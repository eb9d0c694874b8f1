"""A list of conversions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner.arrays import IntArray
from planner.problems.fleet.data.sites import Sites


@dataclass(frozen=True)
class Plan:
    """`count[e]` sites of row `row[e]` take the design `design[e]` in year `year[e]`. See `data/designs.py`."""

    row: IntArray
    design: IntArray
    year: IntArray
    count: IntArray

    @classmethod
    def join(cls, plans: Iterable["Plan"] = ()) -> "Plan":
        """All the conversions of `plans`."""
        parts = [(plan.row, plan.design, plan.year, plan.count) for plan in plans]
        return cls(*(np.concatenate(column) for column in zip([np.zeros(0, dtype=np.intp)] * 4, *parts, strict=True)))

    @property
    def entries(self) -> int:
        """How many there are. A plan has no length, so that an empty one is not taken for None."""
        return len(self.row)

    @property
    def index(self) -> tuple[IntArray, IntArray, IntArray]:
        """Each entry's place in an array by (year, design, row)."""
        return self.year, self.design, self.row

    def where(self, entries: slice | np.ndarray) -> "Plan":
        """Some of the entries."""
        return Plan(self.row[entries], self.design[entries], self.year[entries], self.count[entries])

    def counted(self, count: np.ndarray) -> "Plan":
        """The same entries with other counts, less those of none."""
        return Plan(self.row, self.design, self.year, count).where(count > 0)

    def moved_to(self, year: int) -> "Plan":
        """The same conversions, all in `year`."""
        return Plan(self.row, self.design, np.full(self.entries, year), self.count)

    def head(self, sites: int) -> "Plan":
        """The first `sites` sites."""
        return self.counted(np.clip(sites - running_total(self.count), 0, self.count))

    def renumbered(self, rows: IntArray) -> "Plan":
        """A plan for some `rows` of a fleet, as one for the fleet."""
        return Plan(rows[self.row], self.design, self.year, self.count)

    def by_row(self, rows: int) -> IntArray:
        """How many sites of each row are converted."""
        return np.bincount(self.row, self.count, rows).astype(np.int64)

    def tidy(self) -> "Plan":
        """Sorted by row, year and design, with equal entries added up."""
        plan = self.where(np.lexsort((self.design, self.year, self.row)))
        starts = np.flatnonzero(np.diff(plan.index, prepend=-1).any(axis=0))
        return plan.where(starts).counted(np.add.reduceat(plan.count, starts)) if plan.entries else plan

    def finish(self, sites: Sites, *, never: int) -> IntArray:
        """The year by which each row is wholly converted."""
        finish = np.zeros(len(sites), dtype=np.intp)
        np.maximum.at(finish, self.row, self.year)
        return np.where(self.by_row(len(sites)) < sites.count, never, finish)


NOTHING = Plan.join()


def running_total(amounts: np.ndarray, groups: IntArray | None = None) -> np.ndarray:
    """For each entry, the sum of the `amounts` before it in its group."""
    if groups is None or (groups == groups[:1]).all():
        return amounts.cumsum() - amounts
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")  # small types sort faster
    before = running_total(amounts[order])
    first = np.maximum.accumulate(np.where(np.diff(groups[order], prepend=-1) != 0, np.arange(len(order)), 0))
    totals = np.empty_like(before)
    totals[order] = before - before[first]
    return totals
