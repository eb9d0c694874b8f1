"""The option value of a programme with time to build and an uncertain switching cost.

Davis and Owens (2003), equations 24 and 25, as one variational inequality over wait, invest and abandon. The state is
the cost ratio `p` and the switching cost left, `s = k / k_0`. It is solved by policy iteration on ever finer grids,
each started from the last, until two agree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import maximum_filter1d

from planner.arrays import FloatArray
from planner.valuation.programme import Programme
from planner.valuation.stencils import Axis, scale_rows, solve_narrow

ACCURACY = 2e-3  # of the value: finer than any input is known, and within reach of the grids below
_RATIO_STEPS = 40  # on the coarsest grid, which need only place the boundaries roughly for the next
_LEAST_FINENESS = 4  # the third grid: the error is estimated from three values
# The most rounds, by each grid's fineness. A round costs about fineness^4, and a finer grid starts nearer its answer.
_ITERATIONS = {1: 100, 2: 60, 4: 40, 8: 16, 12: 8}
_SPREAD = 3  # nodes by which stopping may spread in a round: fewer take more rounds, and more overshoot
_INSTANT = 1e-4  # years, about an hour: stands for no time to build, at which the pace would be infinite


@dataclass(frozen=True)
class OptionValue:
    """A programme's `value` today, the `error` that the grid may leave in it, and whether that is within `ACCURACY`.

    `values` are the values at the cost `ratios`, with today's switching cost left. With each share `left` of it,
    invest (deploy, when none is left) at or below the ratio in `invest`, and abandon at or above that in `abandon`.
    A boundary is 0 or infinite where no ratio reaches it.
    """

    value: float
    error: float
    settled: bool
    ratios: FloatArray
    values: FloatArray
    left: FloatArray
    invest: FloatArray
    abandon: FloatArray


@dataclass(frozen=True)
class _Grid:
    """By cost ratio and share left: values, and what investing gains over waiting. `unrest` is what did not settle."""

    ratios: FloatArray
    left: FloatArray
    values: FloatArray
    gain: FloatArray
    unrest: float


def value_programme(programme: Programme, *, go_on: Callable[[], bool] = lambda: True) -> OptionValue:
    """The option value, on finer grids until it is well within `ACCURACY`, none is left or `go_on()` is false.

    Values and errors are in multiples of `P_F × q`. In the result, `values` is by `ratios`, and `invest` and `abandon`
    are by `left`.
    """
    option = programme.option
    ceiling = float(option.value(programme.ratio))
    if not programme.switching_cost:
        ratios, ends = _ratio_nodes(programme, _LEAST_FINENESS), np.array([option.deploy_ratio, option.abandon_ratio])
        return OptionValue(ceiling, 0.0, True, ratios, option.value(ratios), np.zeros(1), ends[:1], ends[1:])
    grid = _solve(programme, 1, None)
    found = {1: _today(programme, grid, ceiling)}
    for fineness in list(_ITERATIONS)[1:]:
        grid = _solve(programme, fineness, grid)
        value = found[fineness] = _today(programme, grid, ceiling)
        if fineness >= _LEAST_FINENESS:
            error, size = max(_error(found), grid.unrest), max(value, 1e-6 * option.avoided)
            if error <= ACCURACY / 2 * max(size, 1e-2 * ceiling) or not go_on():
                break
    shown = int(np.searchsorted(grid.left, 1.0)) + 1
    invest, abandon = np.array([_boundaries(programme, grid, column) for column in range(shown)]).T
    values = np.clip(grid.values[:, shown - 1], 0, option.value(grid.ratios))
    return OptionValue(value, error, error <= ACCURACY * size, grid.ratios, values, grid.left[:shown], invest, abandon)


def _error(found: dict[int, float]) -> float:
    """What may be left of the error in the last of the values `found`, by fineness.

    The scheme is of second order if the value is smooth, but of first if calm costs ride along a boundary. A last
    change that is small by luck is not trusted. This is Richardson's estimate of the error.
    """
    (coarse, first), (middle, second), (fine, third) = list(found.items())[-3:]
    expected = abs(second - first) * (middle**-2 - fine**-2) / (coarse**-2 - middle**-2)
    change = max(abs(third - second), expected)
    order = 1.5 if change <= 1.4 * expected else 1
    return float(change / ((fine / middle) ** order - 1))


def _today(programme: Programme, grid: _Grid, ceiling: float) -> float:
    """Today's value. The grid's error with nothing left to switch is known from the closed form, and is taken out."""
    row = grid.values[np.searchsorted(grid.ratios, programme.ratio)]
    value, switched = max(float(row[np.searchsorted(grid.left, 1.0)]), 0.0), float(row[0])
    return min(ceiling * value / switched, ceiling) if switched > 0 else 0.0


def _ratio_nodes(programme: Programme, fineness: int) -> FloatArray:
    """Zero, then cost ratios that crowd about today's (itself a node) and about the closed form's boundaries."""
    option, today = programme.option, math.log(programme.ratio)
    up, down = option.exponents
    deploy, abandon = math.log(option.deploy_ratio), math.log(option.abandon_ratio)
    reach = max(today, deploy) + max(14 / (up - down), 2.5)
    low, high = min(today, deploy) - 3, max(min(abandon + 0.3, reach), today + 0.3)
    width = min(max(-1 / down, 0.05), 1)
    logs = np.linspace(low, high, 8001)
    centres = ((today, 1), (deploy, 1), (min(abandon, high + 100), 0.5))
    stretched = sum(weight * np.arcsinh((logs - centre) / width) for centre, weight in centres) + logs / 2
    here, step = np.interp(today, logs, stretched), np.ptp(stretched) / _RATIO_STEPS
    below = math.ceil((here - stretched[0]) / step) * fineness
    above = max(round((stretched[-1] - here) / step), 1) * fineness
    marks = np.append(np.linspace(stretched[0], here, below + 1)[:-1], np.linspace(here, stretched[-1], above + 1))
    nodes = np.exp(np.interp(marks, stretched, logs))
    nodes[below] = programme.ratio
    return np.append(0.0, nodes)


def _left_nodes(programme: Programme, fineness: int) -> FloatArray:
    """Shares of the switching cost, from zero through one (a node) to as far as it may drift.

    The larger the cost, the more of it must melt away before investing pays, and the more the nodes crowd near zero.
    """
    option = programme.option
    crowding = min(math.asinh(2 + 40 * programme.switching_cost / option.avoided), 7)
    below = max(round(1.3 * crowding), 3)
    drifting = programme.fossil_volatility > 0.2 or option.fossil_drift < -0.01 or programme.switching_risk > 1
    above, reach = (6, 8.0) if drifting else (4, 4.0)
    within = np.sinh(np.linspace(0, crowding, below * fineness + 1)[:-1]) / math.sinh(crowding)
    steps, slope = np.linspace(0, 1, above * fineness + 1), above * crowding / below / math.tanh(crowding)
    return np.append(within, np.exp(slope * steps + max(reach - slope, 0) * steps**3))


def _operators(programme: Programme, ratios: FloatArray, left: FloatArray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The left sides of equations 25 (waiting) and 24 (investing), without their costs.

    Each is a sparse square matrix over the nodes, in 1/year. Node (i, j) of (ratio, share left) is row
    `i × len(left) + j`, which keeps the band narrow.
    """
    option, p, s = programme.option, Axis(ratios), Axis(left)
    growth, shared, years = option.fossil_drift, programme.fossil_volatility**2, _years(programme)
    along_ratio = p.generator(drift=(option.drift - growth) * ratios, variance=(option.volatility * ratios) ** 2)
    along_ratio -= (option.rate - growth) * sparse.eye_array(len(ratios))
    cross = sparse.kron(scale_rows(shared * ratios, p.central), scale_rows(left, s.central))
    common = sparse.kron(along_ratio, sparse.eye_array(len(left))) + cross
    waiting = s.generator(drift=-growth * left, variance=shared * left**2)
    investing = s.generator(
        drift=-growth * left - (left > 0) / years,
        variance=shared * left**2 + programme.switching_risk**2 * left / years,
    )
    each_ratio = sparse.eye_array(len(ratios))
    return (common + sparse.kron(each_ratio, waiting)).tocsr(), (common + sparse.kron(each_ratio, investing)).tocsr()


def _years(programme: Programme) -> float:
    return max(programme.switching_years, _INSTANT)


def _stopping(programme: Programme, ratios: FloatArray, left: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """The value of stopping at each node, and the nodes at the top of the grid, where that value is imposed."""
    stop, edge = np.zeros((len(ratios), len(left))), np.zeros((len(ratios), len(left)), dtype=bool)
    stop[:, 0] = np.maximum(programme.option.payoff(ratios), 0)
    stop[-1], edge[-1] = np.maximum(programme.option.value(ratios[-1]) - programme.switching_cost * left, 0), True
    return stop.ravel(), edge.ravel()


def _solve(programme: Programme, fineness: int, coarse: _Grid | None) -> _Grid:
    """Howard's policy iteration: value a policy, then take at each node the action that those values favour.

    Stopping may spread only a little in each round. A poor early policy would otherwise have everything abandoned,
    and nodes return from that only one neighbour at a time.
    """
    option = programme.option
    ratios, left = _ratio_nodes(programme, fineness), _left_nodes(programme, fineness)
    shape, pace = (len(ratios), len(left)), programme.switching_cost / _years(programme)
    waiting, investing = _operators(programme, ratios, left)
    stop, edge = _stopping(programme, ratios, left)
    identity = sparse.eye_array(len(stop), format="csr")
    scale = np.abs(waiting.diagonal()) + option.rate - option.fossil_drift
    unswitched, watched = np.tile(left > 0, len(ratios)), np.tile(left <= 1, len(ratios))
    if coarse is None:
        values, gain = np.repeat(option.value(ratios), len(left)), np.ones(len(stop))
    else:
        values, gain = _refine(coarse, coarse.values, ratios, left), _refine(coarse, coarse.gain, ratios, left)
    stopped, moves = edge | (values <= stop + 1e-12 * option.avoided), []
    today = np.searchsorted(ratios, programme.ratio) * len(left) + np.searchsorted(left, 1.0)
    for _ in range(_ITERATIONS[fineness]):
        invest = (gain > 0) & ~stopped & unswitched
        rows = scale_rows(~stopped & ~invest, waiting) + scale_rows(invest, investing) + scale_rows(stopped, identity)
        earlier, values = values, solve_narrow(rows, np.where(stopped, stop, option.funding + pace * invest))
        values[stopped] = stop[stopped]
        moves.append(values[today] - earlier[today])
        held = waiting @ values - option.funding
        gain = investing @ values - option.funding - pace - held
        near = maximum_filter1d(stopped.reshape(shape), 2 * _SPREAD + 1, axis=0).ravel()
        stopped, before = edge | near & ((held + np.maximum(gain, 0)) / scale < stop - values), stopped
        still = min(1e-5 * max(values[today], 1e-2 * option.avoided), 1e-3 * programme.switching_cost)
        steady = np.abs(values - earlier)[watched].max() <= max(still, 1e-10 * option.avoided)
        if steady and len(moves) > 1 and (values[today] > 0 or np.array_equal(stopped[watched], before[watched])):
            moves = []
            break
    gain[~unswitched] = gain[1 :: len(left)]
    return _Grid(ratios, left, values.reshape(shape), gain.reshape(shape), float(np.abs(moves[-3:]).sum()))


def _refine(coarse: _Grid, figures: FloatArray, ratios: FloatArray, left: FloatArray) -> FloatArray:
    by_ratio = np.array([np.interp(ratios, coarse.ratios, column) for column in figures.T])
    return np.array([np.interp(left, coarse.left, row) for row in by_ratio.T]).ravel()


def _boundaries(programme: Programme, grid: _Grid, column: int) -> tuple[float, float]:
    """The ratios, between nodes, at which investing and the programme end."""
    option, ratios = programme.option, grid.ratios
    if column == 0:
        return option.deploy_ratio, option.abandon_ratio
    values, gain = grid.values[:, column], grid.gain[:, column]
    abandon = _abandon_ratio(ratios, values, option.abandon_ratio) if option.funding else math.inf
    last = _leading((gain > 0) & (values > 0)) - 1
    if last < 0 or last >= len(ratios) - 2:
        return 0.0 if last < 0 else abandon, abandon
    share = gain[last] / (gain[last] - min(gain[last + 1], 0))
    return min(float(ratios[last] + share * (ratios[last + 1] - ratios[last])), abandon), abandon


def _abandon_ratio(ratios: FloatArray, values: FloatArray, most: float) -> float:
    """Where the value meets zero, which it does as a square."""
    last = _leading(values > 1e-12 * values[0]) - 1 if values[0] > 0 else -1
    if last < 2:
        return float(ratios[last + 1]) if last >= 0 else 0.0
    if last >= len(ratios) - 2:
        return most
    far, near = np.sqrt(values[last - 2 : last])
    reach = near / (far - near) * (ratios[last - 1] - ratios[last - 2]) if far > near else math.inf
    return float(np.clip(ratios[last - 1] + reach, ratios[last], min(ratios[last + 2], max(most, ratios[last]))))


def _leading(flags: np.ndarray) -> int:
    """How many of `flags` hold before the first that does not."""
    return int(np.append(flags, False).argmin())
