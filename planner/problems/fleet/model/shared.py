"""The decisions that several scenarios share, which each one's own planning takes as given."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan

_PROHIBITIVE = 1e6  # typical savings: the loss that stands for opening one more depot in the shared years


@dataclass(frozen=True)
class Shared:
    """All the conversions of the first `years`, and the `openings` of those years: the horizon for any other depot."""

    years: int
    plan: Plan
    openings: IntArray
    guess: FloatArray | None = None
    """For one scenario's adaptive plan: its multipliers in the hedge's own dual, by (node, column)."""

    @classmethod
    def of(cls, fleet: Fleet, years: int, plan: Plan, openings: IntArray) -> "Shared":
        """The first `years` of a schedule."""
        return cls(years, plan.where(plan.year < years).tidy(), np.where(openings < years, openings, fleet.years))

    def value(self, fleet: Fleet) -> float:
        """What these decisions save."""
        return fleet.value(self.plan, self.openings)

    def rest(self, fleet: Fleet) -> tuple[Fleet, IntArray]:
        """The problem that they leave, and its rows in `fleet`."""
        rest, rows = fleet.opened(self.openings, rest_undecided=True).after(self.plan, first_year=self.years)
        saving = rest.depots.saving.copy()
        saving[: self.years] = -_PROHIBITIVE * fleet.candidates.typical_saving
        return replace(rest, depots=replace(rest.depots, saving=saving)), rows

    def then(self, openings: IntArray) -> IntArray:
        """These openings, and the others of `openings` as soon as the shared years are over."""
        return np.minimum(self.openings, np.maximum(openings, self.years))
