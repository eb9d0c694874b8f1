"""A national plan in plain sentences, and what its reader should beware of."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from planner.problems.national.outcome import Outcome
from planner.problems.national.rules import capacity_text, listed
from planner.problems.national.tables import SHARE_UNIT, shown_unit, yearly_prices
from planner.problems.result import amount

_NAMED = 6
_PRICES_SHOWN = 4


def headlines(outcome: Outcome, figures: Mapping[str, Any]) -> list[str]:
    """The answer first."""
    lines = [*_plan(outcome), *_costs(outcome, figures), *_emissions_and_risk(outcome, figures), *_prices(outcome)]
    if outcome.proven:
        return [*lines, "No plan within the rules costs less."]
    return [*lines, "This is the best plan that the search found. With learning curves, none is proven to be the best."]


def _plan(outcome: Outcome) -> Iterator[str]:
    system, best = outcome.system, outcome.best
    first, last, currency = system.calendar[0], system.calendar[-1], system.spec.currency
    share = system.hours[:, 0] @ best.capacity[:, -1] / system.demand[-1]

    def actions(years: slice) -> str:
        build, research = best.plan.build[:, years].sum(axis=1), best.plan.research[:, years].sum()
        order = [i for i in np.argsort(-build, kind="stable") if build[i] > 0]
        parts = [f"{capacity_text(build[i])} of {system.names[i]}" for i in order[:_NAMED]]
        parts += [f"{capacity_text(build[order[_NAMED:]].sum())} of others"] if order[_NAMED:] else []
        funding = f"spend {amount(research, currency)} on R&D" if research else "fund no R&D"
        return f"build {listed(parts) or 'nothing'}, and {funding}"

    yield (
        f"From {first} to {last}, {actions(slice(None))}. These technologies then generate {share:.1%} of demand, "
        f"and the present cost of supply is {amount(best.cost, currency)}."
    )
    if last > first:
        yield f"In {first}, {actions(slice(1))}."


def _costs(outcome: Outcome, figures: Mapping[str, Any]) -> Iterator[str]:
    currency, extra = outcome.system.spec.currency, outcome.best.cost - outcome.idle.cost
    if extra:
        yield f"The plan costs {amount(abs(extra), currency)} {'more' if extra > 0 else 'less'} than building nothing."
    counting = ""
    if outcome.system.option:
        counting = ", later deployment counted"
        yield (
            f"The cost levels reached at the horizon are worth {amount(figures['later_value'], currency)} for later "
            f"deployment, against {amount(outcome.idle.later.sum(), currency)} if nothing is built or funded."
        )
    if outcome.target_cost > 0:
        yield f"The targets cost {amount(outcome.target_cost, currency)}, against the best plan with none{counting}."
    elif outcome.target_cost == 0 and any(rule.is_target for rule in outcome.prices):
        yield "The targets cost nothing: the best plan meets them anyway."
    saving, spent = outcome.research_saving, amount(figures["research_cost"], currency)
    if math.isnan(saving):
        if not outcome.cut_short:
            yield "Without R&D, no plan was found that meets the targets within the budget."
    elif figures["research_cost"]:
        yield (
            f"The R&D, {spent} at present value, {'saves' if saving >= 0 else 'loses'} {amount(abs(saving), currency)} "
            f"net of its cost, against the best plan with none{counting}."
        )


def _emissions_and_risk(outcome: Outcome, figures: Mapping[str, Any]) -> Iterator[str]:
    currency, price = outcome.system.spec.currency, figures["cost_per_tonne"]
    if price is not None:
        yield (
            f"It emits {amount(figures['co2'], 't')} of CO2, {amount(figures['co2_saved'], 't')} less than building "
            f"nothing. Each tonne saved {'costs' if price >= 0 else 'gains'} society {amount(abs(price), currency)}."
        )
    if figures["total_cost_std"]:
        yield (
            f"Under the uncertain fossil price, the cost lies between {amount(figures['total_cost_p10'])} and "
            f"{amount(figures['total_cost_p90'], currency)} eight times in ten; the worst 5% of outcomes average "
            f"{amount(figures['total_cost_cvar'], currency)}."
        )


def _prices(outcome: Outcome) -> Iterator[str]:
    system, currency = outcome.system, outcome.system.spec.currency
    priced = [(rule, float(yearly_prices(outcome, rule).sum())) for rule in outcome.prices]
    stakes = {rule: price * rule.size / shown_unit(system, rule)[1] for rule, price in priced}
    binding = [(rule, price) for rule, price in priced if stakes[rule] > 1e-9 * outcome.best.cost]
    for rule, price in sorted(binding, key=lambda pair: (not pair[0].is_target, -stakes[pair[0]]))[:_PRICES_SHOWN]:
        unit = shown_unit(system, rule)[0]
        step = "one percentage point" if unit == SHARE_UNIT else f"1 {unit}"
        yield (
            f"{rule.text(system)} binds: {'raising' if rule.gauge.is_ceiling else 'lowering'} it by {step}"
            f"{' in each year' * (len(rule.years) > 1)} would save about {amount(price, currency)}."
        )


def cautions(outcome: Outcome) -> Iterator[str]:
    """Warnings about the plan itself."""
    system = outcome.system
    if outcome.cut_short:
        yield "The time limit ended the search: a cheaper plan may exist, and figures that were not reached are empty."
    if outcome.unbounded:
        yield (
            "The model rewards building or R&D without end, and the plan stops only at the planner's own ceiling; "
            "give max_build or limits.research."
        )
    surplus = system.hours[:, 0] @ outcome.best.capacity - system.residual
    if (over := np.flatnonzero(surplus > 0.01 * system.demand)).size:
        yield (
            f"Clean generation exceeds the demand left to it, first in {system.calendar[over[0]]}. The surplus earns "
            "nothing, but it counts towards clean_share."
        )
