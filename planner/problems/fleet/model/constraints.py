"""The one form of a fleet's constraints: in each year and column, the conversions' use is at most the room.

The Pyomo rows, the multipliers, rounding, the decision rule and the explanation of an impossible model read this and
nothing else. `limits.py` puts the model's keys into this form.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.plan import Plan
from planner.valuation.usage import Usage

TOLERANCE = 1e-10  # the share of a limit by which sums may pass it, for rounding


@dataclass(frozen=True)
class Constraint:
    """The use is the sum of the `terms`. It has a column for each of its `keys`, which are the terms' groups.

    `unit` is that of the use. `depots[t, u]` is the use in year u for each unit of money spent on depots in year t.
    """

    keys: Sequence[str]
    unit: str
    terms: Sequence[Usage]
    depots: FloatArray | None = None

    @cached_property
    def is_target(self) -> bool:
        """Whether conversions can help to keep it. One that they only ever use up is a limit."""
        return any((term.table < 0).any() for term in self.terms)

    def group_of(self, rows: IntArray | slice) -> IntArray | int:
        """The column, among its own, in which each of `rows` is counted."""
        group = self.terms[0].group
        return 0 if group is None else group[rows]

    def each(self, plan: Plan) -> FloatArray:
        """What one site of each entry uses, by (entry, year)."""
        return sum(term.each(*plan.index) for term in self.terms)  # type: ignore[return-value]

    def in_year(self, year: int, used_in: int) -> FloatArray:
        """What each conversion of `year` uses in the year `used_in`, by (design, row or 1)."""
        return sum(term.in_year(year, used_in) for term in self.terms)  # type: ignore[return-value]


@dataclass(frozen=True)
class Constraints:
    """All of a fleet's. `room` is by (year, column), and infinite where nothing is asked.

    The uses are those of parts that cost `ratios` of today's prices, by (year, curve).
    """

    families: Sequence[Constraint]
    room: FloatArray
    ratios: FloatArray

    def __iter__(self) -> Iterator[tuple[Constraint, slice]]:
        """Each constraint, with its columns."""
        return iter(self._columns)

    @cached_property
    def _columns(self) -> list[tuple[Constraint, slice]]:
        ends = np.cumsum([len(family.keys) for family in self.families]).tolist()
        return [(family, slice(end - len(family.keys), end)) for family, end in zip(self.families, ends, strict=True)]

    @cached_property
    def keys(self) -> list[str]:
        """Each column's key in the model."""
        return [key for family in self.families for key in family.keys]

    @property
    def units(self) -> list[str]:
        """Each column's unit."""
        return [family.unit for family in self.families for _ in family.keys]

    @cached_property
    def targets(self) -> np.ndarray:
        """Which columns are targets."""
        return np.array([family.is_target for family in self.families for _ in family.keys], dtype=bool)

    @cached_property
    def limits(self) -> list[tuple[Constraint, slice]]:
        """The constraints that are not targets, with their columns."""
        return [(family, columns) for family, columns in self if not family.is_target]

    @cached_property
    def margin(self) -> FloatArray:
        """By column, how far rounding may take a sum past its room."""
        return TOLERANCE * np.abs(np.where(np.isfinite(self.room), self.room, 0)).max(axis=0) + 1e-9

    @cached_property
    def typical_use(self) -> FloatArray:
        """By column, the size of one conversion's use, by which to scale it."""
        sizes = [max(np.abs(t.table).max() * t.weight.mean() for t in family.terms) for family in self.families]
        return np.repeat([size or 1.0 for size in sizes], [len(family.keys) for family in self.families])

    def also(self, constraint: Constraint, room: FloatArray) -> "Constraints":
        """These and one more, with its `room` by year and column, unless it asks for nothing."""
        if np.isposinf(room).all():
            return self
        return Constraints([*self.families, constraint], np.column_stack([self.room, room]), self.ratios)

    def less(self, used: FloatArray) -> "Constraints":
        """What remains once `used`, by (year, column), is taken."""
        return replace(self, room=self.room - used)

    def only(self, kept: np.ndarray) -> "Constraints":
        """With nothing asked except where `kept`, by (year, column), is true."""
        return replace(self, room=np.where(kept, self.room, np.inf))

    def map_terms(self, change: Callable[[Usage], Usage]) -> "Constraints":
        """With each term changed."""
        return replace(self, families=[replace(f, terms=[change(term) for term in f.terms]) for f in self.families])

    def at(self, ratios: FloatArray) -> "Constraints":
        """The same when parts cost other `ratios` of today's prices."""
        scale = (ratios / self.ratios)[:, None, None, :]
        return replace(self.map_terms(lambda t: replace(t, table=t.table * scale[..., t.curve])), ratios=ratios)

    def used(self, plan: Plan, ratios: FloatArray | None = None) -> FloatArray:
        """The plan's use by (year, column). `ratios` are as for `at`."""
        used = np.zeros(self.room.shape)
        for family, columns in self if plan.entries else ():
            for term in family.terms:
                used[:, columns] += term.total(*plan.index, plan.count * self._cheaper(term, plan.year, ratios))
        return used

    @cached_property
    def depot_use(self) -> FloatArray:
        """By (year opened, year, column), the use for each unit of money spent on a depot."""
        use = np.zeros((len(self.room), *self.room.shape))
        for family, columns in self:
            use[..., columns.start] = 0 if family.depots is None else family.depots
        return use

    def broken(self, used: FloatArray) -> np.ndarray:
        """Where `used` passes the room, by (year, column)."""
        return used > self.room + self.margin

    def matrix(self, plan: Plan) -> tuple[IntArray, IntArray, FloatArray]:
        """What one site of each entry uses where something is asked: (entry, flat position in `room`, amount)."""
        parts = [(plan.row[:0], plan.row[:0], np.zeros(0))]
        for family, columns in self:
            use = family.each(plan)
            entry, year = np.nonzero(use)
            position = year * len(self.keys) + columns.start + family.group_of(plan.row[entry])
            asked = np.isfinite(self.room.ravel()[position])
            parts.append((entry[asked], position[asked], use[entry, year][asked]))
        entry, position, amount = (np.concatenate(column) for column in zip(*parts, strict=True))
        return entry, position, amount

    @cached_property
    def reached(self) -> list[list[tuple[Constraint, slice, int]]]:
        """For each year, what its conversions draw on: (limit, its columns, year of the room)."""
        found: list[list[tuple[Constraint, slice, int]]] = [[] for _ in self.room]
        for limit, columns in self.limits:
            uses = np.any([term.table.any(axis=1) for term in limit.terms], axis=0)
            for t, u in np.argwhere(uses & np.isfinite(self.room[:, columns]).any(axis=1)).tolist():
                found[t].append((limit, columns, u))
        return found

    @cached_property
    def limits_last(self) -> bool:
        """Whether a conversion draws on some limit in a later year than its own."""
        return any(u > t for t, reached in enumerate(self.reached) for _, _, u in reached)

    def loads(self, plan: Plan, year: int, ratios: FloatArray | None = None) -> tuple[IntArray, FloatArray]:
        """By (limit reached, entry of a plan for `year`): the flat position in `room`, and what one site uses of it.

        `ratios` are as for `at`.
        """
        shape = len(self.reached[year]), plan.entries
        places, uses = np.zeros(shape, dtype=np.intp), np.zeros(shape)
        for load, (limit, columns, u) in enumerate(self.reached[year]):
            places[load] = u * len(self.keys) + columns.start + limit.group_of(plan.row)
            for term in limit.terms:
                weight, table = term.weights(year, plan.design, plan.row), term.table[year, :, u]
                uses[load] += (table * self._cheaper(term, year, ratios))[plan.design] * weight[:, u % weight.shape[1]]
        return places, uses

    def _cheaper(self, term: Usage, year: IntArray | int, ratios: FloatArray | None) -> FloatArray | float:
        return 1.0 if ratios is None or not term.curve else ratios[year, term.curve] / self.ratios[year, term.curve]

    def charge(self, gains: FloatArray, year: int, outlook: FloatArray) -> FloatArray:
        """Take the priced use off the `gains` of `year`, by (design, node, row), in place.

        `outlook` is the multiplier that is expected for each year, by (column, node, year).
        """
        for family, columns in self:
            if outlook[columns].any():
                for term in family.terms:
                    term.charge(gains, year, outlook[columns])
        return gains
