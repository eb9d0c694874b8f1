"""One year's best conversions within the limits: a multiple-choice, multidimensional knapsack, by branch and bound.

The bound is Lagrangian. Sites whose best choice is clear are decided first, so that the search is spent on the close
calls (Pisinger, 1995). It is exact for a few dozen sites, and for more it is the best within a fixed effort.

Throughout, `gains` are by (row, design), and a conversion takes `uses[row, design, load]` from
`room[positions[row, load]]`. `guess` is a multiplier for each position. `rows` has each single site's row.
"""

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.valuation.compiled import compiled

_PRICINGS = 40  # the most steps that fit the multipliers to the sites left; about five is usual
_CONVERGED = 2e-4  # of the bound: a step that promises less is not taken
_NEAR = 0.01  # of a mean gain: a tie nearer than this is weighted as if it were this near
_SWEEPS = 80  # over one multiplier, in solving for a step: a budget and a limit on installs are nearly collinear
_CORE = 200  # sites up to which the search takes no longer than settling some of them would
_SAMPLE = 1_500  # sites on which multipliers are fitted, for each ten limits: that misplaces about 1% of the sites
_KEPT = 0.2  # the share of the sites that stay open each time, which must be well above that error
_STEPS = 6_000  # of the search, about 30 microseconds; ten times as many add as little


def best_subset(
    gains: FloatArray, uses: FloatArray, positions: IntArray, room: FloatArray, guess: FloatArray, rows: IntArray
) -> tuple[IntArray, IntArray]:
    """The row and the design of each single site to convert.

    In a long list the clear sites are settled, at multipliers from a sample, until few enough close calls are left.
    """
    found, room, sample = [], room.copy(), _SAMPLE * (1 + len(room) // 10)
    while len(rows) > _CORE:
        some = rows[:: len(rows) // sample + 1].copy()
        prices = _multipliers(gains, uses, positions, room * len(some) / len(rows), guess, some)
        margins = np.sort(_choose(gains, uses, positions, prices, some)[1])
        close = margins[int(max(_KEPT, _CORE / 2 / len(rows)) * len(some))]
        design, clearness = _choose(gains, uses, positions, prices, rows)
        taken, core = _settle(uses, positions, room, rows, design, clearness, close)
        found.append((rows[taken], design[taken]))
        settled, rows, guess = len(rows) - len(core), rows[core], prices
        if settled < len(rows) // 10:  # the rest are ties
            break
    design = _search(gains, uses, positions, room, guess, rows) if len(rows) else rows
    taken = design >= 0
    if not found:
        return rows[taken], design[taken]
    found.append((rows[taken], design[taken]))
    return np.concatenate([rows for rows, _ in found]), np.concatenate([designs for _, designs in found])


@compiled(inline="always")
def _two_best(
    gains: FloatArray, uses: FloatArray, positions: IntArray, prices: FloatArray, row: int
) -> tuple[int, int, float, float]:
    """A row's two designs of greatest reduced profit, -1 being to wait; the first's profit, and its margin."""
    first, second, most, next_most = -1, -1, 0.0, -1e300
    for design in range(gains.shape[1]):
        profit = gains[row, design] if gains[row, design] > 0 else -1e300
        for load in range(positions.shape[1]):
            profit -= prices[positions[row, load]] * uses[row, design, load]
        if profit > most:
            first, second, most, next_most = design, first, profit, most
        elif profit > next_most:
            second, next_most = design, profit
    return first, second, most, most - next_most


@compiled()
def _choose(
    gains: FloatArray, uses: FloatArray, positions: IntArray, prices: FloatArray, rows: IntArray
) -> tuple[IntArray, FloatArray]:
    """Each site's best design, and its margin."""
    chosen, clearness = np.full(len(rows), -1), np.zeros(len(rows))
    for site, row in enumerate(rows):
        chosen[site], _, _, clearness[site] = _two_best(gains, uses, positions, prices, row)
    return chosen, clearness


@compiled()
def _settle(
    uses: FloatArray,
    positions: IntArray,
    room: FloatArray,
    rows: IntArray,
    chosen: IntArray,
    clearness: FloatArray,
    close: float,
) -> tuple[IntArray, IntArray]:
    """Take the clear conversions off the `room`. Returns those sites, and the ones that are `close` or did not fit."""
    taken, core, takes, stays = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64), 0, 0
    for site, row in enumerate(rows):
        design, settled = chosen[site], clearness[site] > close
        for load in range(positions.shape[1] if design >= 0 else 0):
            settled &= uses[row, design, load] <= room[positions[row, load]]
        if not settled:
            core[stays], stays = site, stays + 1
        elif design >= 0:
            taken[takes], takes = site, takes + 1
            for load in range(positions.shape[1]):
                room[positions[row, load]] -= uses[row, design, load]
    return taken[:takes], core[:stays]


@compiled()
def _search(
    gains: FloatArray, uses: FloatArray, positions: IntArray, room: FloatArray, guess: FloatArray, rows: IntArray
) -> IntArray:
    """Depth first, for each site: the design to convert it to, or -1."""
    sites, designs, loads = len(rows), gains.shape[1], positions.shape[1]
    prices, spare = _multipliers(gains, uses, positions, room, guess, rows), room.copy()

    # Each site's choices, -1 being to wait, from the greatest reduced profit down; and what each loses on the first.
    choices, losses = np.full((sites, designs + 1), -1), np.zeros((sites, designs + 1))
    counts, clearness, bound = np.ones(sites, np.int64), np.zeros(sites), 0.0
    for site in range(sites):
        row, profits = rows[site], losses[site]
        for design in range(designs):
            profit, fits = gains[row, design], gains[row, design] > 0
            for load in range(loads):
                profit -= prices[positions[row, load]] * uses[row, design, load]
                fits &= uses[row, design, load] <= room[positions[row, load]]
            if fits:
                place = counts[site]
                while place and profits[place - 1] < profit:
                    profits[place], choices[site, place] = profits[place - 1], choices[site, place - 1]
                    place -= 1
                profits[place], choices[site, place] = profit, design
                counts[site] += 1
        first, bound = profits[0], bound + profits[0]
        for place in range(counts[site]):
            profits[place] = first - profits[place]
        clearness[site] = -profits[1] if counts[site] > 1 else -np.inf
    for at in range(len(room)):
        bound += prices[at] * room[at]
    order = _ascending(clearness)

    best, most, depth = np.full(sites, -1), 0.0, 0
    tried, lost, gained = np.zeros(sites + 1, np.int64), np.zeros(sites + 1), np.zeros(sites + 1)
    for _ in range(_STEPS + 2 * sites * designs):
        if depth == sites and gained[depth] > most:
            most = gained[depth]
            for level in range(sites):
                best[order[level]] = choices[order[level], tried[level] - 1]
        site = order[min(depth, sites - 1)]
        if depth == sites or tried[depth] == counts[site] or bound - lost[depth] - losses[site, tried[depth]] <= most:
            depth -= 1
            if depth < 0:
                break
            row, design = rows[order[depth]], choices[order[depth], tried[depth] - 1]
            for load in range(loads if design >= 0 else 0):
                spare[positions[row, load]] += uses[row, design, load]
            continue
        row, design, fits = rows[site], choices[site, tried[depth]], True
        tried[depth] += 1
        for load in range(loads if design >= 0 else 0):
            fits &= uses[row, design, load] <= spare[positions[row, load]]
        if fits:
            for load in range(loads if design >= 0 else 0):
                spare[positions[row, load]] -= uses[row, design, load]
            lost[depth + 1] = lost[depth] + losses[site, tried[depth] - 1]
            gained[depth + 1] = gained[depth] + (gains[row, design] if design >= 0 else 0.0)
            depth += 1
            tried[depth] = 0
    return best


@compiled()
def _ascending(keys: FloatArray) -> IntArray:
    """Shell's sort. Numba's own takes longer to compile than a small fleet takes to plan."""
    order = np.arange(len(keys))
    for gap in (301, 132, 57, 23, 10, 4, 1):
        for end in range(gap, len(keys)):
            moved, place = order[end], end
            while place >= gap and keys[order[place - gap]] > keys[moved]:
                order[place], place = order[place - gap], place - gap
            order[place] = moved
    return order


@compiled()
def _multipliers(
    gains: FloatArray, uses: FloatArray, positions: IntArray, room: FloatArray, guess: FloatArray, rows: IntArray
) -> FloatArray:
    """Those with the least bound found, by iteratively reweighted least squares.

    The bound has a kink wherever a site's two best choices tie. Each step replaces the kinks by parabolas, the
    steeper the nearer they are, and goes towards their lowest point: further after a success, and less after a failure.
    """
    size, loads, least, stride = len(room), positions.shape[1], np.inf, 2.0
    prices, best, spare = guess.copy(), guess.copy(), room.copy()
    step, curvature = np.zeros(size), np.zeros((size, size))
    near, foreseen, change = 0.0, 0.0, np.zeros(loads)
    for row in rows:
        for design in range(gains.shape[1]):
            near += _NEAR * max(gains[row, design], 0.0) / len(rows) / gains.shape[1]
    for _ in range(_PRICINGS):
        bound = 0.0
        for at in range(size):
            spare[at], bound = room[at], bound + prices[at] * room[at]
            for other in range(size):
                curvature[at, other] = 0.0
        for row in rows:
            first, second, most, margin = _two_best(gains, uses, positions, prices, row)
            bound += most
            for load in range(loads):
                own = uses[row, first, load] if first >= 0 else 0.0
                spare[positions[row, load]] -= own
                change[load] = own - (uses[row, second, load] if second >= 0 else 0.0)
            weight = 0.5 / (margin + near)
            for load in range(loads):
                for other in range(loads):
                    curvature[positions[row, load], positions[row, other]] += change[load] * change[other] * weight
        stride = min(1.5 * stride, 8.0) if bound < least else 0.3 * stride
        if bound < least:
            least = bound
            for at in range(size):
                best[at], step[at] = prices[at], 0.0
            for _ in range(_SWEEPS // max(size, 1) + 3):  # Gauss-Seidel, keeping the multipliers at zero or more
                for at in range(size):
                    slope = spare[at]
                    for other in range(size):
                        slope += curvature[at, other] * step[other]
                    step[at] = max(step[at] - slope / (curvature[at, at] + 1e-100), -best[at] / stride)
            foreseen = 0.0
            for at in range(size):
                foreseen -= spare[at] * step[at]
        if foreseen * stride < _CONVERGED * least:
            break
        for at in range(size):
            prices[at] = max(best[at] + stride * step[at], 0.0)
    return best
