"""An adaptive plan, and how far one history has got under it."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan


@dataclass(frozen=True)
class Policy:
    """All that the decision rule needs besides the model.

    `firm` are the conversions fixed now: those of the first `firm_years`, and later ones that are committed. `openings`
    are the years by which their depots open. `multipliers` are by (node, column) of the relaxation. `backstop` is a
    schedule that meets the targets whatever the price, and its depots open by `backstop_openings` unless the targets
    are met without them. With own learning, waiting is valued at the assumed `experience`, and a purchase at a price
    `foresight` of the way from the true one to the assumed one.
    """

    firm_years: int
    firm: Plan
    openings: IntArray
    multipliers: FloatArray
    backstop: Plan
    backstop_openings: IntArray
    experience: FloatArray
    foresight: float = 0.0

    @property
    def early(self) -> Plan:
        """The conversions of the firm years."""
        return self.firm.where(self.firm.year < self.firm_years)

    @property
    def later(self) -> Plan:
        """The firm conversions after those years."""
        return self.firm.where(self.firm.year >= self.firm_years)


_TABULATED = 4_000_000  # figures up to which every conversion's use is looked up, in a tenth of the time to work it out


@dataclass
class State:
    """One history of the `fleet`: the sites `left` by row, the `room` left by (year, column), the depots' `openings`.

    The room is net of what later firm conversions and depots have reserved. A depot's year is that in which it opened,
    or is due to. Parts cost `ratios` of today's prices, by (year, curve), after the history's own `experience`.
    """

    fleet: Fleet
    uses: FloatArray | None
    """What each conversion uses, by (year, design, row, flat position in the room), for a small fleet."""
    left: np.ndarray
    room: FloatArray
    openings: IntArray
    experience: FloatArray
    ratios: FloatArray | None = None

    @classmethod
    def start(cls, fleet: Fleet, room: FloatArray, openings: IntArray) -> "State":
        """Nothing converted."""
        left, uses = fleet.sites.count.astype(np.min_scalar_type(-int(fleet.sites.count.max()) - 1)), None
        if fleet.saving.size * room.size <= _TABULATED:
            year, design, row = np.indices(fleet.saving.shape).reshape(3, -1)
            entry, position, amount = fleet.constraints.matrix(Plan(row, design, year, row))
            uses = np.zeros((*fleet.saving.shape, room.size))
            uses[year[entry], design[entry], row[entry], position] = amount
        return cls(fleet, uses, left, room, openings, np.zeros(fleet.ledger.world.shape[1]))

    def copy(self) -> "State":
        """One that can go its own way."""
        return State(
            self.fleet, self.uses, self.left.copy(), self.room.copy(), self.openings, self.experience, self.ratios
        )

    def convert(self, plan: Plan) -> "State":
        """Make the conversions of `plan`, in place."""
        if plan.entries:
            np.subtract.at(self.left, plan.row, plan.count.astype(self.left.dtype))
            if self.uses is None or self.ratios is not None:
                self.room -= self.fleet.constraints.used(plan, self.ratios)
            else:
                self.room -= (plan.count @ self.uses[plan.index]).reshape(self.room.shape)
        return self

    def open(self, depots: IntArray, year: IntArray | int) -> "State":
        """Move the opening of some `depots` to `year`, which may be never, in place."""
        before, self.openings = self.openings, self.openings.copy()
        self.openings[depots] = year
        self.room -= self.fleet.used(NOTHING, self.openings) - self.fleet.used(NOTHING, before)
        return self


def convert_each(states: list[State], year: int, plan: Plan, owner: IntArray) -> None:
    """`State.convert` for several histories, with no target or own learning. `owner` is each entry's state."""
    left, room = np.array([state.left for state in states]), np.array([state.room for state in states])
    np.subtract.at(left, (owner, plan.row), plan.count.astype(left.dtype))
    places, uses = states[0].fleet.constraints.loads(plan, year)
    used = np.bincount((owner * room[0].size + places).ravel(), (plan.count * uses).ravel(), room.size)
    room -= used.reshape(room.shape)
    for number, state in enumerate(states):
        state.left, state.room = left[number], room[number]
