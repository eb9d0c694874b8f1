"""Pack whole sites into the years by simulated annealing, which finds in a second what HiGHS needs half a minute for.

A move is an ejection chain (Yagiura, Ibaraki and Glover, 2004): a site changes its year, pushing another out of that
year, and so on. Constraints may be broken on the way, at a penalty that rises for as long as they are.
"""

from typing import Any

import numpy as np
from numba import njit

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import Plan, running_total
from planner.valuation.compiled import compiled

# These were set on make_sites.py's fleets of 25 to 2,000 sites, as in benchmarks/fleet.py.
_REACH = 0.06  # of a typical saving: a candidate this far below its site's best is tried a quarter as often
_LEAST_PENALTY = 0.02  # typical savings for a typical use, beyond 1.1 times the multiplier
_BLOCK = 500  # moves between two changes of the temperature and the penalties
_DRAWN, _DRAWN_IN_YEAR = 64, 8  # candidates that are listed for each site, and for each of its years
_LENGTHS = (1, 2, 2, 2, 2, 3, 3, 4)  # of the chains, in runs of sixteen, which the processor can foresee
_LUCK = np.log((np.arange(1024) + 0.5) / 1024)  # in temperatures, the least change that Metropolis's rule accepts

Index = np.uint32
"""Unsigned, so that no look-up in the compiled loop has to allow for a position counted from the end."""


class Annealer:
    """Each single site has one choice, numbered by (row, year or never, design)."""

    def __init__(self, fleet: Fleet, multipliers: FloatArray, profits: FloatArray, keeping: FloatArray) -> None:
        """`profits` are the reduced ones, by (year, design, row). `keeping` is 0, or minus infinity if barred."""
        self.fleet, constraints, sites, money = fleet, fleet.constraints, fleet.sites, fleet.candidates.typical_saving
        years, designs, rows = profits.shape
        self.shape, self.row = (rows, years + 1, designs), np.repeat(np.arange(rows), sites.count)
        self.first = running_total(sites.count)
        value, profit = np.full((2, *self.shape), -np.inf)
        for table, figures in ((value, np.where(np.isfinite(profits), fleet.saving, -np.inf)), (profit, profits)):
            table[:, :-1], table[:, -1, 0] = figures.transpose(2, 0, 1), keeping
        self.best_alone = profit.reshape(rows, -1).argmax(axis=1) + np.arange(rows) * profit[0].size

        offered = fleet.every_candidate(where=np.isfinite(profits))
        entry, position, amount = constraints.matrix(offered)
        choice = np.ravel_multi_index((offered.row, offered.year, offered.design), self.shape)[entry]
        order = np.argsort(choice, kind="stable")
        starts = np.searchsorted(choice[order], np.arange(value.size + 1))
        self.longest = int(np.diff(starts).max())  # the most constraints that one choice uses
        room = np.minimum(constraints.room + constraints.margin / 4, 1e300).ravel()
        penalty = (1.1 * multipliers + _LEAST_PENALTY * money / constraints.typical_use).ravel()
        reach = _REACH * money / (1 if len(self.row) <= 200 else 2)  # more sites have more near ties
        drawn = _draw(profit.reshape(rows, -1) / reach, _DRAWN)
        drawn_in_year = _draw(profit.reshape(-1, designs) / reach, _DRAWN_IN_YEAR).reshape(rows, years + 1, -1)
        each_choice = value.ravel(), np.indices(self.shape)[1].ravel(), starts, position[order], amount[order]
        problem = *each_choice, room, penalty, drawn, drawn_in_year, self.row, *self._pairs()
        self.problem = [array.astype(Index) if array.dtype.kind == "i" else array for array in problem]

    def _pairs(self) -> tuple[IntArray, IntArray, np.ndarray]:
        """For each single site, as a sparse row: the sites that it is linked to, and whether each is its hub."""
        sites, links = self.fleet.sites, self.fleet.sites.links
        pairs = [
            (self.first[hub] + h, self.first[spoke] + s)
            for hub, spoke in zip(links.hub, links.spoke, strict=True)
            for h, s in np.ndindex(sites.count[hub], sites.count[spoke])
        ]
        hub, spoke = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        own, other = np.append(spoke, hub), np.append(hub, spoke)
        order = np.argsort(own, kind="stable")
        return np.searchsorted(own[order], np.arange(len(self.row) + 1)), other[order], order < len(hub)

    def improve(self, plan: Plan, *, hot: float, cold: float, moves: int, seed: int) -> Plan | None:
        """The best plan met from `plan` on that keeps every constraint. Temperatures are in typical savings."""
        (_, dates, designs), plan, money = self.shape, plan.tidy(), self.fleet.candidates.typical_saving
        choices, entry = (self.row * dates + dates - 1) * designs, np.repeat(np.arange(plan.entries), plan.count)
        single = self.first[plan.row[entry]] + running_total(np.ones_like(entry), plan.row[entry])
        choices[single] = np.ravel_multi_index((plan.row, plan.year, plan.design), self.shape)[entry]
        choices = np.where(np.isfinite(self.problem[0][choices]), choices, self.best_alone[self.row]).astype(Index)
        arguments: Any = *self.problem, choices, dates, self.longest, hot * money, cold * money, moves, seed
        if not _anneal(*arguments):
            return None
        row, year, design = np.unravel_index(choices, self.shape)
        return Plan(row, design, year, np.ones_like(row)).where(year < dates - 1).tidy()


def _draw(profits: FloatArray, count: int) -> IntArray:
    """For each line of `profits`, `count` flat positions in it, the more often the nearer they are to the best."""
    with np.errstate(invalid="ignore"):
        below = np.nan_to_num(profits.max(axis=1, keepdims=True) - profits, nan=1e9, posinf=1e9)
    total = np.cumsum(1 / (1 + below) ** 2, axis=1)
    line = np.arange(len(profits))[:, None]
    return np.searchsorted((total / total[:, -1:] + line).ravel(), line + (np.arange(count) + 0.5) / count)


@njit(inline="always")
def _random(state: np.uint64) -> tuple[np.uint64, int]:
    """Marsaglia's xorshift: the next state, and 63 random bits. NumPy's generators take several times as long."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    return state, np.int64(state >> np.uint64(1))  # type: ignore[return-value]


@njit
def _keeps(excess: FloatArray) -> bool:
    broken = False
    for each in excess:
        broken |= each > 0
    return not broken


@compiled(error_model="numpy")
def _anneal(
    value: FloatArray,
    year_of: IntArray,
    starts: IntArray,
    positions: IntArray,
    amounts: FloatArray,
    room: FloatArray,
    least_penalty: FloatArray,
    drawn: IntArray,
    drawn_in_year: IntArray,
    row: IntArray,
    pair_starts: IntArray,
    linked: IntArray,
    is_hub: np.ndarray,
    best: IntArray,
    dates: int,
    longest: int,
    hot: float,
    cold: float,
    moves: int,
    seed: int,
) -> bool:
    """Start from the choices `best`, and leave the best that keep every constraint there. False if none was met."""
    sites, choices, excess, penalty = len(best), best.copy(), -room, least_penalty.copy()
    year, place, size = np.zeros(sites, Index), np.zeros(sites, Index), np.zeros(dates, Index)
    members, total = np.zeros((dates, sites), Index), 0.0
    for site, choice in enumerate(choices):
        year[site] = year_of[choice]
        place[site], members[year[site], size[year[site]]] = size[year[site]], site
        size[year[site]] += 1
        total += value[choice]
        for entry in range(starts[choice], starts[choice + 1]):
            excess[positions[entry]] += amounts[entry]
    most, temperature, owed = total if _keeps(excess) else -np.inf, hot, 0.0
    chain, taken, years = np.zeros(4, Index), np.zeros(4, Index), np.zeros(4, Index)
    changed, was = np.zeros(8 * longest, Index), np.zeros(8 * longest)
    state = np.uint64(88172645463325252 + 2654435761 * seed)

    for move in range(moves):
        if move % _BLOCK == 0:
            temperature, owed = hot * (cold / hot) ** (move / moves), 0.0
            for at in range(len(room)):
                penalty[at] = penalty[at] * 1.03 if excess[at] > 0 else max(penalty[at] * 0.99, least_penalty[at])
                penalty[at] = min(penalty[at], 1e6 * least_penalty[at])
                owed += penalty[at] * max(excess[at], 0.0)

        # Seven chains in eight end in the year that the first site left.
        state, bits = _random(state)
        chain[0] = ((bits & 0xFFFF) * sites) >> 16
        taken[0] = drawn[row[chain[0]], (bits >> 16) % _DRAWN]
        if taken[0] == choices[chain[0]]:
            continue
        wanted, closes = _LENGTHS[move // 16 % len(_LENGTHS)], (bits >> 25) & 7 > 0
        accepted = temperature * _LUCK[(bits >> 28) % len(_LUCK)]
        length, gain, years[0] = 1, value[taken[0]] - value[choices[chain[0]]], year_of[taken[0]]
        while length < wanted and size[years[length - 1]]:
            state, bits = _random(state)
            site = members[years[length - 1], ((bits & 0xFFFF) * np.int64(size[years[length - 1]])) >> 16]
            if site == chain[0] or site == chain[length - 1] or site == chain[length // 2]:
                break
            if length == wanted - 1 and closes:
                taken[length] = drawn_in_year[row[site], year[chain[0]], (bits >> 16) % _DRAWN_IN_YEAR]
            else:
                taken[length] = drawn[row[site], (bits >> 16) % _DRAWN]
            chain[length], years[length] = site, year_of[taken[length]]
            gain += value[taken[length]] - value[choices[site]]
            length += 1
        if gain + owed < accepted:  # even if it paid off every penalty
            continue

        in_order = True
        for link in range(length if len(linked) else 0):
            for pair in range(pair_starts[chain[link]], pair_starts[chain[link] + 1]):
                other = year[linked[pair]]
                for moved in range(length):
                    other = years[moved] if chain[moved] == linked[pair] else other
                in_order &= other <= years[link] if is_hub[pair] else other >= years[link]
        if not in_order:
            continue

        rise, changes = 0.0, 0
        for link in range(length):
            for choice, sign in ((choices[chain[link]], -1.0), (taken[link], 1.0)):
                for entry in range(starts[choice], starts[choice + 1]):
                    at = positions[entry]
                    changed[changes], was[changes] = at, excess[at]
                    excess[at] += sign * amounts[entry]
                    rise += penalty[at] * (max(excess[at], 0.0) - max(was[changes], 0.0))
                    changes += 1
        if gain - rise < accepted:
            for change in range(changes - 1, -1, -1):
                excess[changed[change]] = was[change]
            continue

        total, owed = total + gain, owed + rise
        for link in range(length):
            site, left = chain[link], year[chain[link]]
            size[left] -= 1
            last = members[left, size[left]]
            members[left, place[site]], place[last] = last, place[site]
            choices[site], year[site], place[site] = taken[link], years[link], size[years[link]]
            members[years[link], place[site]] = site
            size[years[link]] += 1
        if total > most and owed < cold and _keeps(excess):
            most = total
            for site in range(sites):
                best[site] = choices[site]
    return most > -np.inf
