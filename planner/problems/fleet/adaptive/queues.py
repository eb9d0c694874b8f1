"""A queue of conversions that is worked through whatever the price, and how far that gets towards the targets.

Each year takes, in order, every conversion that still fits. A trial and the real step are the same compiled loop.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.policy import State
from planner.problems.fleet.model.constraints import Constraints
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan, running_total
from planner.valuation.compiled import compiled

_MISSES = 2_000  # entries in a row that do not fit, plus a twentieth of the queue: the room is then taken as full


class _Uses(NamedTuple):
    """What the entries use in year t: the parts from `starts[t]` to `starts[t + 1]`, in order of their place.

    Part p uses `rate[p, design] × weight[feature[p], entry]` at the flat `place[p] + group[family[p], entry]`.
    """

    starts: IntArray
    place: IntArray
    family: IntArray
    feature: IntArray
    is_limit: np.ndarray
    rate: FloatArray
    weight: FloatArray
    group: IntArray

    @classmethod
    def of(cls, constraints: Constraints, queue: Plan) -> "_Uses":
        parts: list[tuple[tuple[int, ...], FloatArray]] = []
        weights: dict[tuple[int, int, int], tuple[int, FloatArray]] = {}
        for number, (family, columns) in enumerate(constraints):
            asked = np.isfinite(constraints.room[:, columns]).any(axis=1)
            for term in family.terms:
                years, designs, dates, rows = term.weight.shape
                for t, u in np.argwhere(term.table.any(axis=1) & asked).tolist():
                    if (key := (id(term), t % years, u % dates)) not in weights:
                        weight = term.weight[t % years, queue.design % designs, u % dates, queue.row % rows]
                        weights[key] = len(weights), weight
                    place = u * len(constraints.keys) + columns.start
                    parts.append(((t, place, number, weights[key][0], not family.is_target), term.table[t, :, u]))
        parts.sort(key=lambda part: part[0])
        numbers = np.array([part[0] for part in parts], dtype=np.int64).reshape(-1, 5)
        year, places, families, features, limits = numbers.T.copy()
        return cls(
            np.searchsorted(year, np.arange(len(constraints.room) + 1)),
            *(places, families, features, limits),
            np.array([part[1] for part in parts], ndmin=2, dtype=float),
            np.array([weight for _, weight in weights.values()], ndmin=2, dtype=float),
            np.array([family.group_of(queue.row) + 0 * queue.row for family, _ in constraints], dtype=np.int32),
        )


class _Entries(NamedTuple):
    """The queue. An entry has the sites that its row has left beyond the `behind` of its later entries, up to `most`.

    It may be taken from its `first` year to its `last`, once its `depot`, if any, is open, and its row's hubs are
    done. Those are `hubs[hub_starts[row] : hub_starts[row + 1]]`.
    """

    row: IntArray
    design: IntArray
    most: IntArray
    behind: IntArray
    first: IntArray
    last: IntArray
    depot: IntArray
    hub_starts: IntArray
    hubs: IntArray


class Queue:
    """Each conversion waits for its own year, and a row's conversions use up its earliest entries first.

    A step never uses more than the `planned` room, so that it is the one that a trial foresaw, whatever was refunded
    since. The `firm` conversions are made besides.
    """

    def __init__(self, fleet: Fleet, queue: Plan, planned: FloatArray, firm: Plan) -> None:
        sites, links, constraints = fleet.sites, fleet.sites.links, fleet.constraints
        self.queue = queue = queue.where(np.argsort(links.depth[queue.row], kind="stable"))
        by_year, by_spoke, behind = np.argsort(-queue.year, kind="stable"), np.argsort(links.spoke), 0 * queue.count
        behind[by_year] = running_total(queue.count[by_year], queue.row[by_year])
        depot = np.where(fleet.depots.needed[queue.design] & (len(fleet.depots) > 0), sites.depot[queue.row], -1)
        hubs = np.searchsorted(links.spoke[by_spoke], np.arange(len(sites) + 1)), links.hub[by_spoke]
        columns = (queue.row, queue.design, queue.count, behind, queue.year, sites.last[queue.row], depot, *hubs)
        self._fixed = (
            _Entries(*(column.astype(np.int32) for column in columns)),
            _Uses.of(constraints, queue),
            np.array([firm.row, firm.year, firm.count], dtype=np.int64),
            planned.ravel().copy(),
            np.tile(constraints.margin, fleet.years),
            np.tile(constraints.targets, fleet.years),
        )

    def _work(self, state: State, first: int, *, steps: bool) -> tuple[bool, IntArray]:
        taken, left = np.zeros(self.queue.entries * steps, dtype=np.int64), state.left.astype(np.int32)
        room, openings = state.room.ravel().copy(), state.openings.astype(np.int64)
        return _work(*self._fixed, left, room, openings, first, taken), taken

    def step(self, state: State, year: int) -> Plan:
        """The conversions of `year`."""
        return self.queue.moved_to(year).counted(self._work(state, year, steps=True)[1])

    def succeeds(self, state: State, first: int) -> bool:
        """Whether working the queue from the year `first` on meets every target."""
        return self._work(state, first, steps=False)[0]


@compiled()
def _work(
    entries: _Entries,
    uses: _Uses,
    firm: IntArray,
    planned: FloatArray,
    margin: FloatArray,
    is_target: np.ndarray,
    left: IntArray,
    room: FloatArray,
    openings: IntArray,
    first: int,
    taken: IntArray,
) -> bool:
    """Work the queue until the targets are met or one is missed; or for one year, if `taken` can hold its counts."""
    years, spare, begin = len(uses.starts) - 1, room.copy(), 0
    for t in range(first, years):
        for at in range(firm.shape[1] if len(taken) == 0 else 0):
            left[firm[0, at]] -= firm[2, at] if firm[1, at] == t else 0
        for at in range(len(room)):
            spare[at] = min(room[at], planned[at]) + margin[at] / 2
        while begin < len(entries.row) and left[entries.row[begin]] <= 0:
            begin += 1
        misses = 0
        for entry in range(begin, len(entries.row)):
            row, design, depot = entries.row[entry], entries.design[entry], entries.depot[entry]
            count = min(left[row] - entries.behind[entry], entries.most[entry])
            supplied = depot < 0 or openings[depot] <= t
            if count <= 0 or not supplied or not entries.first[entry] <= t <= entries.last[entry]:
                continue
            for link in range(entries.hub_starts[row], entries.hub_starts[row + 1]):
                count = count if left[entries.hubs[link]] <= 0 else 0
            use = 0.0
            for part in range(uses.starts[t], uses.starts[t + 1]):
                if uses.is_limit[part]:
                    use += uses.rate[part, design] * uses.weight[uses.feature[part], entry]
                    if part + 1 == uses.starts[t + 1] or uses.place[part + 1] != uses.place[part]:
                        free = max(spare[uses.place[part] + uses.group[uses.family[part], entry]], 0.0)
                        count, use = count if count * use <= free else int(free / use), 0.0
            misses = 0 if count else misses + 1
            if misses > _MISSES + len(entries.row) // 20:
                break
            for part in range(uses.starts[t], uses.starts[t + 1] if count else 0):
                at = uses.place[part] + uses.group[uses.family[part], entry]
                use = count * uses.rate[part, design] * uses.weight[uses.feature[part], entry]
                spare[at], room[at] = spare[at] - use, room[at] - use
            left[row] -= count
            if len(taken):
                taken[entry] = count
        width, missed, met = len(room) // years, False, True
        for at in range(t * width, len(room)):
            if is_target[at] and room[at] + margin[at] < 0:
                missed, met = missed or at < (t + 1) * width, False
        if missed or met or len(taken):
            return met
    return True
