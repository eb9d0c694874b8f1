"""The option to replace a fuel-burning technology, once: its value and its trigger prices, for many sites at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.valuation.finance import FloatArray
from planner.valuation.lattice import Lattice, option_value, waiting_values
from planner.valuation.prices import PriceProcess

_CELLS = 120_000  # nodes × sites worked on at once, so that the arrays stay in the processor's cache
_HIGHEST = 1e4  # no trigger is sought above this multiple of the expected price
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Switch:
    """What replacing saves, in present value, as a function of the fuel's price. Sites are the last axis.

    `saving[t, k]` is the expected saving of technology k from year t, and minus infinity where it is not allowed.
    `exposure[v]` is the present cost to the incumbent, in year v, of one unit more on that year's closing price.
    A hybrid k from year t still bears `hybrid[t, k, v] × scale` of it.
    """

    saving: FloatArray
    exposure: FloatArray
    hybrid: FloatArray
    scale: FloatArray

    def take(self, sites: slice | np.ndarray) -> "Switch":
        """The same for some of the sites."""
        return Switch(self.saving[..., sites], self.exposure[:, sites], self.hybrid, self.scale[sites])

    def at(self, year: int, surprise: FloatArray) -> FloatArray:
        """Savings by (technology, node, site), where `surprise[node, v]` is added to year v's expected price."""
        ahead = surprise[:, year:]
        saving = self.saving[year][:, None, :] + ahead @ self.exposure[year:]
        for k in np.flatnonzero(self.hybrid[year].any(axis=1)):
            saving[k] -= np.outer(ahead @ self.hybrid[year, k, year:], self.scale)
        return saving


def surprises(lattice: Lattice) -> list[FloatArray]:
    """For each year, by (node, year v): the closing price of v expected from that node, less that expected today."""
    today = lattice.outlook[0][0, 1:]
    return [(outlook[:, 1:] - today) * (np.arange(len(today)) >= t) for t, outlook in enumerate(lattice.outlook[:-1])]


def _chunks(switch: Switch, nodes: int) -> Iterator[Switch]:
    width = max(64, _CELLS // nodes)
    return (switch.take(slice(start, start + width)) for start in range(0, len(switch.scale), width))


def option_values(switch: Switch, lattice: Lattice, *, first: int = 0) -> FloatArray:
    """Each site's value of replacing at the best time from year `first` on, or never. It includes the saving."""
    ahead = surprises(lattice)

    def values(part: Switch) -> FloatArray:
        best = _best_only(part)
        return option_value(lattice, lambda t: best.at(t, ahead[t]).max(axis=0), last=len(ahead) - 1, first=first)

    return np.concatenate([values(part) for part in _chunks(switch, len(lattice.prices[-1]))])


def _best_only(switch: Switch) -> Switch:
    """`switch` with the technologies that burn none of the fuel merged: their order does not depend on its price."""
    burns = switch.hybrid.any(axis=(0, 2))
    clean = switch.saving[:, ~burns].max(axis=1, keepdims=True, initial=-np.inf)
    hybrid = np.pad(switch.hybrid[:, burns], ((0, 0), (1, 0), (0, 0)))
    return replace(switch, saving=np.concatenate([clean, switch.saving[:, burns]], axis=1), hybrid=hybrid)


def trigger_prices(switch: Switch, process: PriceProcess, lattice: Lattice, *, year: int) -> FloatArray:
    """Each site's price, at the start of `year`, above which replacing then beats waiting with a free choice.

    The lattice is rooted afresh at each price tried, so a trigger falls between nodes. It is 0 where replacing wins at
    any price, and NaN where it wins at none.
    """
    years = len(switch.saving)
    expected = process.expected(np.arange(years + 1))
    shapes = [outlook[:, 1 : years - year + 1] / expected[1 : years - year + 1] for outlook in lattice.outlook]
    lead = np.arange(1, years - year + 1)[:, None]
    from_one = replace(process, price=1 / (1 + process.growth) ** year).expected(lead) * (1 + process.growth) ** year

    def triggers(part: Switch) -> FloatArray:
        best = _best_only(part)
        exposure, hybrid = best.exposure[year:], best.hybrid[year:, :, year:]
        at_zero = best.saving[year:] + (hybrid @ expected[year + 1 :])[..., None] * best.scale
        at_zero -= np.cumsum((exposure * expected[year + 1 :, None])[::-1], axis=0)[::-1, None]

        def advantage(price: FloatArray, sites: np.ndarray) -> FloatArray:
            level = from_one * price ** process.memory(lead)
            burnt, scaled, fixed = exposure[:, sites] * level, best.scale[sites] * level, at_zero[..., sites]

            def payoff(t: int) -> FloatArray:
                shape = shapes[t][:, t:]
                kept = fixed[t, 0]
                for k in range(1, hybrid.shape[1]):
                    kept = np.maximum(kept, fixed[t, k] - (shape * hybrid[t, k, t:]) @ scaled[t:])
                return shape @ burnt[t:] + kept

            for _, now, wait in waiting_values(lattice, payoff, last=years - year - 1):
                gain = now[0] - wait[0]
            return gain

        return _roots(advantage, np.isfinite(best.saving[year]).any(axis=0), guess=float(expected[year]))

    return np.concatenate([triggers(part) for part in _chunks(switch, len(lattice.prices[years - year]))])


def _roots(gain: Callable[[FloatArray, np.ndarray], FloatArray], wanted: np.ndarray, *, guess: float) -> FloatArray:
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
