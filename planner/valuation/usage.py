"""How much of something each possible conversion uses, year by year: money, fuel, crews or tonnes of CO2."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from planner.arrays import FloatArray, IntArray


def of_rows(figures: FloatArray, rows: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None) -> FloatArray:
    """`figures` of some `rows` of the last axis; or, given a `mean` over that axis, of the cohorts that they stand for.

    NumPy lays out the result of an index array row by row, on which sums over the other axes take twice as long.
    """
    if mean:
        return mean(figures)
    return figures[..., rows] if isinstance(rows, slice) else np.ascontiguousarray(figures[..., rows])


@dataclass(frozen=True)
class Usage:
    """Converting one site of row r to design k in year t uses `table[t, k, u] × weight[t, k, u, r]` in year u.

    An axis of `weight` along which nothing changes has length 1, which keeps it small for a large fleet. With `group`,
    each row's use is counted in its own one of `groups` totals. `curve` numbers the learning curve with which the use
    falls; 0 is none.
    """

    table: FloatArray
    weight: FloatArray
    group: IntArray | None = None
    groups: int = 1
    curve: int = 0

    def take(self, rows: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None = None) -> "Usage":
        """The use of some `rows`; or, given a `mean` over the last axis, of the cohorts that they stand for."""
        weight = of_rows(self.weight, rows, mean) if self.weight.shape[-1] > 1 else self.weight
        return replace(self, weight=weight, group=None if self.group is None else self.group[rows])

    def weights(self, year: Any, design: Any, row: Any) -> FloatArray:
        """The weight of each listed conversion, by (conversion, year u or 1)."""
        years, designs, _, rows = self.weight.shape
        if self.weight.shape[2] == 1 and self.weight.flags.c_contiguous:  # a flat look-up takes a third of the time
            flat = (year * designs * (years > 1) + design * (designs > 1)) * rows + row * (rows > 1)
            return self.weight.take(flat)[:, None]
        return self.weight[year if years > 1 else 0, design if designs > 1 else 0, :, row * (rows > 1)]

    def each(self, year: IntArray, design: IntArray, row: IntArray) -> FloatArray:
        """What one site of each listed conversion uses, by (conversion, year u)."""
        return self.table[year, design] * self.weights(year, design, row)

    def total(self, year: IntArray, design: IntArray, row: IntArray, count: np.ndarray) -> FloatArray:
        """What `count` sites of each listed conversion use together, by (year u, group)."""
        years, designs, _ = self.table.shape
        weight, group = self.weights(year, design, row), 0 if self.group is None else self.group[row]
        if weight.shape[1] > 1:
            shares = count[:, None] * (np.reshape(group, (-1, 1)) == np.arange(self.groups))
            return (self.table[year, design] * weight).T @ shares
        cell = (year * designs + design) * self.groups + group
        sums = np.bincount(cell, weight[:, 0] * count, years * designs * self.groups)
        return self.table.reshape(-1, years).T @ sums.reshape(-1, self.groups)

    def in_year(self, year: int, used_in: int) -> FloatArray:
        """What each conversion of `year` uses in the year `used_in`, by (design, row or 1)."""
        weight = self._of_year(year)
        return self.table[year, :, used_in, None] * weight[:, used_in % weight.shape[1]]

    def charge(self, gains: FloatArray, year: int, prices: FloatArray) -> None:
        """Take the cost of the use off the `gains` of `year`, by (design, node, row), in place.

        `prices` are for each unit, by (group, node, year u).
        """
        if (active := self._active[year]) is None:
            return
        table, weight = self.table[year, active], self._of_year(year)
        weight = weight[active] if len(weight) > 1 else weight
        if weight.shape[1] == 1:
            rate = (prices @ table.T).T
            gains[active] -= (rate if self.group is None else rate[..., self.group]) * weight
        elif self.group is None:
            gains[active] -= (prices[:, :, year:] * table[:, None, year:]) @ weight[:, year:]
        else:
            gains[active] -= np.einsum("rnu,ku,kur->knr", prices[self.group], table, weight)

    def expected(self, year: int, converted: FloatArray) -> FloatArray:
        """What the sites `converted` in `year`, by (design, node, row), use, by (group, node, year u)."""
        table, weight = self.table[year][:, None, :], self._of_year(year)
        if self.group is not None:
            each = converted[:, :, None, :] * weight[:, None]
            sums = (self._members @ each.reshape(-1, each.shape[-1]).T).reshape(-1, *each.shape[:-1])
            return np.sum(sums * table, axis=1)
        converted = converted if weight.shape[-1] > 1 else converted.sum(axis=-1, keepdims=True)
        return np.sum(converted @ weight.transpose(0, 2, 1) * table, axis=0)[None]

    def _of_year(self, year: int) -> FloatArray:
        return self.weight[year % len(self.weight)]

    @cached_property
    def _active(self) -> list[slice | IntArray | None]:
        """By year, the designs that use anything: as a slice if they are neighbours, since that copies nothing."""
        found = [np.flatnonzero(designs) for designs in np.abs(self.table).sum(axis=2)]
        return [None if not len(k) else slice(k[0], k[-1] + 1) if np.ptp(k) < len(k) else k for k in found]

    @cached_property
    def _members(self) -> Any:
        assert self.group is not None
        rows = len(self.group)
        return scipy.sparse.csr_array((np.ones(rows), (self.group, np.arange(rows))), shape=(self.groups, rows))
