"""What an adaptive plan would convert in its first year that follows the price, at each of some prices."""

import numpy as np
import pandas as pd

from planner.arrays import IntArray
from planner.problems.fleet.adaptive.decision_rule import DecisionRule
from planner.problems.fleet.model.plan import Plan
from planner.problems.fleet.results.headlines import mix_of
from planner.problems.fleet.results.tables import named
from planner.problems.presentation.explorer import Slider, Stop
from planner.problems.result import counted

_STOPS = 30  # at most. Each costs one year of one price path, of which a run simulates thousands
_TAIL = 0.005  # the chance of a price beyond either end of the lattice's likely ones
_WIDER = 1.25  # since a lattice of a few steps has short tails, and a reader asks about shocks


def price_slider(rule: DecisionRule, line_of_row: IntArray) -> Slider:
    """The steps are those of `planner follow` with no `--done`. `line_of_row` is each row's line in the explorer."""
    fleet, spec, t = rule.fleet, rule.fleet.spec, rule.policy.firm_years
    assert spec.uncertain_fuel is not None
    fuel, unit, year = spec.fuel_label, spec.uncertain_fuel.price.typed_unit, spec.start + t
    state = rule.start()
    for firm_year in range(t):
        rule.advance(state, firm_year, rule.firm[firm_year], None)
    low, high = (fleet.ledger.lattice.quantile(level)[t] for level in (_TAIL, 1 - _TAIL))
    prices, stops = _round_prices(low / _WIDER, high * _WIDER), []
    for price in prices:
        plan = Plan.join(rule.advance(state.copy(), t, rule.firm[t], rule.values.at(t, price)))
        plan = plan.where(plan.count > 0)
        names = pd.Series(named(plan.design, fleet.ledger.technologies), line_of_row[plan.row])
        mix = mix_of(spec, pd.Series(plan.count).groupby(names.to_numpy()).sum())
        count = int(plan.count.sum())
        sentence = f"At {price:,g} {unit}, the plan converts {counted(count, 'site')}{mix} in {year}."
        words = names.map({name: spec.label_of(name) for name in spec.new_technologies})
        stops.append(Stop(price, count, sentence, _picked(words, plan.count, several=fleet.sites.count[plan.row] > 1)))
    expected = fleet.ledger.process.expected(np.arange(t + 1))[t]
    return Slider(
        title=f"What if {fuel} costs more, or less, in {year}?",
        label=f"Price of {fuel} at the start of {year}",
        unit=unit,
        counted=f"Sites converted in {year}",
        column=f"In {year} at",
        stops=stops,
        start=int(np.abs(np.array(prices) - expected).argmin()),
        caption=f"The expected price is {expected:,.3g} {unit}. The plan's conversions before {year} are taken as "
        "made. For any other price, or other conversions made, use planner follow.",
    )


def _picked(labels: pd.Series, count: IntArray, *, several: np.ndarray) -> pd.Series:
    """By line: "fuel cell", or where the row has `several` sites, "3 to fuel cell, 2 to solar"."""
    words = labels.astype(object)
    words[several] = [f"{n:,} to {label}" for n, label in zip(count[several], labels[several], strict=True)]
    twice = words.index.duplicated(keep=False)
    return pd.concat([words[~twice], words[twice].groupby(level=0).agg(", ".join)]) if twice.any() else words


def _round_prices(low: float, high: float) -> list[float]:
    """Multiples of a round step, above zero, that cover the span."""
    least = max(high - low, 1e-3 * high) / (_STOPS - 2)
    power = 10 ** np.floor(np.log10(least))
    step = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power >= least)
    return [float(f"{n * step:.6g}") for n in range(max(1, int(low / step)), int(np.ceil(high / step)) + 1)]
