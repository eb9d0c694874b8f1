"""The option to replace a fuel-burning technology, once: its value and its trigger prices, for many sites at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.valuation.lattice import Lattice, option_value, waiting_values
from planner.valuation.prices import PriceProcess
from planner.valuation.usage import Usage, of_rows

_CELLS = 120_000  # nodes × sites worked on at once, so that the arrays stay in the processor's cache
_HIGHEST = 1e4  # no trigger is sought above this multiple of the expected price
_SCANNED = np.append(0, np.geomspace(1 / 16, 16, 17))  # multiples of it between which a reversal is looked for
_TOLERANCE = 1e-7

Advantage = Callable[[FloatArray, IntArray], FloatArray]
"""For some sites, each at its own price: what replacing now gains over waiting."""


@dataclass(frozen=True)
class Switch:
    """What replacing saves, in present value, as a function of the fuel's price. Sites are the last axis.

    `saving[t, k]` is the expected saving of design k from year t, and minus infinity where it is not allowed.
    `exposure[v]` is the present cost to the incumbent, in year v, of one unit more on that year's closing price.
    `residual` is that cost to a replacement, which may still burn the fuel or one that is linked to it.
    """

    saving: FloatArray
    exposure: FloatArray
    residual: Usage

    def take(self, sites: slice | IntArray, mean: Callable[[FloatArray], FloatArray] | None = None) -> "Switch":
        """The same for some of the sites; or, given a `mean` over the last axis, for the cohorts they stand for."""
        saving, exposure = (of_rows(figures, sites, mean) for figures in (self.saving, self.exposure))
        return Switch(saving, exposure, self.residual.take(sites, mean))

    def at(self, year: int, surprise: FloatArray) -> FloatArray:
        """Savings by (design, node, site), where `surprise[node, v]` is added to year v's expected price."""
        saving = self.saving[year][:, None, :] + surprise[:, year:] @ self.exposure[year:]
        self.residual.charge(saving, year, surprise[None])
        return saving

    def reverses(self, year: int) -> np.ndarray:
        """The sites at which some replacement in `year` saves less, not more, as the price rises."""
        if not self.residual.table[year].any():
            return np.zeros(self.exposure.shape[1], dtype=bool)
        slope = replace(self, saving=np.zeros((year + 1, *self.saving.shape[1:]), dtype=np.int8))
        falls = slope.at(year, np.ones((1, len(self.exposure))))[:, 0] < -1e-9 * self.exposure[year:].sum(axis=0)
        return (falls & np.isfinite(self.saving[year])).any(axis=0)


def surprises(lattice: Lattice) -> list[FloatArray]:
    """For each year, by (node, year v): the closing price of v expected from that node, less that expected today."""
    today = lattice.outlook[0][0, 1:]
    return [(outlook[:, 1:] - today) * (np.arange(len(today)) >= t) for t, outlook in enumerate(lattice.outlook[:-1])]


def _chunks(switch: Switch, nodes: int) -> Iterator[Switch]:
    """The sites in pieces. Designs with no residual are merged into the first, as their order holds at any price."""
    width, residual = max(64, _CELLS // nodes), switch.residual
    burns = residual.table.any(axis=(0, 2))
    kept = np.append(np.flatnonzero(~burns)[:1], np.flatnonzero(burns))
    for start in range(0, switch.exposure.shape[1], width):
        part = switch.take(slice(start, start + width))
        saving, weight = part.saving[:, kept], part.residual.weight
        if not burns.all():
            saving[:, 0] = part.saving[:, ~burns].max(axis=1)
        yield Switch(saving, part.exposure, Usage(residual.table[:, kept], weight[:, kept % weight.shape[1]]))


def option_values(switch: Switch, lattice: Lattice, *, first: int = 0) -> FloatArray:
    """Each site's value of replacing at the best time from year `first` on, or never. It includes the saving."""
    ahead = surprises(lattice)

    def values(part: Switch) -> FloatArray:
        return option_value(lattice, lambda t: part.at(t, ahead[t]).max(axis=0), last=len(ahead) - 1, first=first)

    return np.concatenate([values(part) for part in _chunks(switch, len(lattice.prices[-1]))])


def trigger_prices(switch: Switch, process: PriceProcess, lattice: Lattice, *, year: int) -> FloatArray:
    """By (2, site): the price at the start of `year` above which replacing beats waiting, and that below which it does.

    The first is 0 where replacing wins at any price. The second exists only for a replacement that costs more as the
    price rises. Each is NaN where there is none. The lattice is rooted afresh at each price tried, so a trigger falls
    between nodes.
    """
    guess = float(process.expected(year))

    def triggers(part: Switch) -> FloatArray:
        advantage, reverses = _advantage(part, process, lattice, year), part.reverses(year)
        found = np.full((2, len(reverses)), np.nan)
        found[0] = _roots(advantage, np.isfinite(part.saving[year]).any(axis=0) & ~reverses, guess=guess)
        if reverses.any():
            found[:, reverses] = _crossings(advantage, np.flatnonzero(reverses), guess=guess)
        return found

    return np.hstack([triggers(part) for part in _chunks(switch, len(lattice.prices[len(switch.saving) - year]))])


def _advantage(switch: Switch, process: PriceProcess, lattice: Lattice, year: int) -> Advantage:
    """Backward induction from the horizon to `year`, on the lattice's first dates scaled to each site's price."""
    years, residual = len(switch.saving), switch.residual
    expected = process.expected(np.arange(years + 1))
    shapes = [outlook[:, 1 : years - year + 1] / expected[1 : years - year + 1] for outlook in lattice.outlook]
    lead = np.arange(1, years - year + 1)[:, None]
    from_one = replace(process, price=1 / (1 + process.growth) ** year).expected(lead) * (1 + process.growth) ** year
    at_zero = np.stack([switch.at(t, -expected[None, 1:])[:, 0] for t in range(year, years)])
    clean = int(not residual.table[:, 0].any())

    def advantage(price: FloatArray, sites: IntArray) -> FloatArray:
        level = from_one * price ** process.memory(lead)
        burnt, fixed = switch.exposure[year:, sites] * level, at_zero[..., sites]
        weight = residual.take(sites).weight[:, clean:]
        still = (weight[:, :, year:] if weight.shape[2] > 1 else weight) * level

        def payoff(t: int) -> FloatArray:
            shape, best = shapes[t][:, t:], fixed[t, 0] if clean else -np.inf
            for k, table in enumerate(residual.table[year + t, clean:, year + t :]):
                best = np.maximum(best, fixed[t, clean + k] - (shape * table) @ still[(year + t) % len(still), k, t:])
            return shape @ burnt[t:] + best

        for _, now, wait in waiting_values(lattice, payoff, last=years - year - 1):
            gain = now[0] - wait[0]
        return gain

    return advantage


def _crossings(gain: Advantage, sites: IntArray, *, guess: float) -> FloatArray:
    """By (2, site): where a `gain` that need not rise with the price first turns positive, and first negative."""
    from scipy.optimize.elementwise import find_root

    prices = np.append(_SCANNED, _HIGHEST) * guess
    wins = np.stack([gain(np.full(len(sites), price), sites) > 0 for price in prices])
    found = np.full((2, len(sites)), np.nan)
    found[0, wins.all(axis=0)] = 0.0
    for roots, turns in zip(found, (~wins[:-1] & wins[1:], wins[:-1] & ~wins[1:]), strict=True):
        if (some := turns.any(axis=0)).any():
            low = turns.argmax(axis=0)[some]
            bracket, close = (prices[low], prices[low + 1]), {"xrtol": _TOLERANCE}
            roots[some] = find_root(
                lambda p, s: gain(p, s.astype(int)), bracket, args=(sites[some],), tolerances=close
            ).x
    return found


def _roots(gain: Advantage, wanted: np.ndarray, *, guess: float) -> FloatArray:
    """Where each site's `gain` turns positive: secant steps, kept within a bracket that halves if they stall."""
    roots, sites = np.full(len(wanted), np.nan), np.flatnonzero(wanted)
    last_gain = gain(np.zeros(len(sites)), sites)
    roots[sites[last_gain > 0]] = 0.0
    sites, last_gain = sites[last_gain <= 0], last_gain[last_gain <= 0]
    last, low, high = np.zeros(len(sites)), np.zeros(len(sites)), np.full(len(sites), np.inf)
    price = np.full(len(sites), guess)
    for step in range(200):
        if not len(sites):
            break
        here = gain(price, sites)
        low, high = np.where(here > 0, low, price), np.where(here > 0, price, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = price - here * (price - last) / (here - last_gain)
        inside = (secant >= low) & (secant <= np.minimum(high, 50 * price)) & (step < 12 or step % 2 == 0)
        following = np.where(inside, secant, np.where(np.isfinite(high), (low + high) / 2, 4 * price))
        found = np.abs(following - price) <= _TOLERANCE * np.maximum(price, 1e-6 * guess)
        roots[sites[found]] = following[found]
        going = ~found & (low < _HIGHEST * guess)
        sites, last, last_gain, price, low, high = (a[going] for a in (sites, price, here, following, low, high))
    return roots
