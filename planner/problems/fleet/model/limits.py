"""The limits and targets that a model can state. To add one, write a function here and list it in `stated`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from planner.arrays import FloatArray
from planner.inputs.overrides import join_key
from planner.inputs.schema import Schedule
from planner.problems.fleet.data.schema import FleetSpec, Span
from planner.problems.fleet.model.candidates import Candidates
from planner.problems.fleet.model.constraints import Constraint, Constraints
from planner.problems.fleet.model.costs import OUTLAY, Item
from planner.valuation.usage import Usage


@dataclass(frozen=True)
class Use:
    """In each year: `base` + what the conversions use, the sum of the `terms`, <= `scale` × the model's figure.

    `base` is the use with no conversions. `depots` is as in `Constraint`.
    """

    terms: list[Usage]
    base: FloatArray | float = 0.0
    scale: FloatArray | float = 1.0
    depots: FloatArray | None = None


@dataclass(frozen=True)
class Limit:
    """A limit or target as the model states it: `schedules` by their keys, and what conversions `use` of it.

    `unit` is that of the use. With a `label`, the position of one of `limits.by`, there is a schedule for each of
    that label's values, and each counts only its own sites. A `share` is the least share of something, not the most.
    """

    schedules: Mapping[str, Schedule]
    unit: str
    use: Callable[[Candidates], Use]
    label: int | None = None
    share: bool = False
    period: str = " a year"

    @property
    def whole(self) -> bool:
        """Whether it counts sites."""
        return self.unit == "sites"


def stated(spec: FleetSpec) -> Iterator[Limit]:
    """Every limit and target that the model could set; those that it does not set have empty schedules."""
    for label, groups in enumerate(spec.limits.groups()):
        yield Limit({f"{key}.budget": own.budget for key, own in groups.items()}, spec.currency, outlay, label)
        yield Limit({f"{key}.installs": own.installs for key, own in groups.items()}, "sites", installs, label)
    for name, own in spec.limits.technologies.items():
        key = join_key("limits", "technologies", name)
        yield Limit({f"{key}.budget": own.budget}, spec.currency, partial(of_technology, name, outlay))
        yield Limit({f"{key}.installs": own.installs}, "sites", partial(of_technology, name, installs))
    for position, name in enumerate(spec.limited_columns):
        yield Limit({join_key("limits", "uses", name): spec.limits.uses[name]}, name, partial(column, position))
    for name, span in spec.limits.spans.items():
        schedules = {join_key("limits", "spans", name, "budget"): Schedule(((None, span.budget),))}
        yield Limit(schedules, spec.currency, partial(span_budget, span), period=" in all")
    yield Limit({"limits.budget": spec.limits.budget}, spec.currency, budget)
    yield Limit({"limits.installs": spec.limits.installs}, "sites", installs)
    yield Limit({"targets.converted_share": spec.targets.converted_share}, "sites", converted_share, share=True)
    yield Limit({"targets.co2": spec.targets.co2}, "t", co2)


def installs(candidates: Candidates) -> Use:
    """For each year t: the number of sites converted in t <= installs[t]."""
    return Use([in_own_year(candidates, 1.0)])


def outlay(candidates: Candidates) -> Use:
    """For each year t: the sum of capex × sites converted in t <= budget[t].

    Parts whose price the fleet's own purchases lower have a term of their own, so that it can follow that price.
    """
    ledger, spec = candidates.ledger, candidates.ledger.spec
    whole, own_curves = spec.limits.budget_counts == "full_price", ledger.own_curves
    if not (whole or own_curves.any()):
        return Use([in_own_year(candidates, candidates.capex)])
    rates = ledger.rates({Item.INSTALLATIONS: 1.0} if whole else OUTLAY, 1.0) * ledger.by_line(candidates.ratios)
    curve = np.where(own_curves[ledger.curve], ledger.curve, 0)
    amounts = {c: ledger.change(candidates.sites, rates * (curve == c)[:, None]) for c in np.unique(curve).tolist()}
    return Use([replace(in_own_year(candidates, amount), curve=c) for c, amount in amounts.items()])


def budget(candidates: Candidates) -> Use:
    """For each year t: the outlay of t + the cost of the depots opened in t <= budget[t]."""
    return replace(outlay(candidates), depots=np.eye(candidates.ledger.spec.years))


def span_budget(span: Span, candidates: Candidates) -> Use:
    """In the span's last year: the sum over its years of what `budget` counts <= the span's budget."""
    spec = candidates.ledger.spec
    year = spec.start + np.arange(spec.years)
    inside = (year >= (span.first_year or spec.start)) & (year <= (span.last_year or year[-1]))
    last = year == year[inside].max(initial=0)
    carried = 1.0 * np.outer(inside, last)
    terms = [replace(term, table=term.table @ carried) for term in outlay(candidates).terms]
    return Use(terms, base=np.where(last, 0, -np.inf), depots=carried)


def of_technology(name: str, use: Callable[[Candidates], Use], candidates: Candidates) -> Use:
    """For each year t: the `use` of the conversions to that technology alone <= its limit[t]."""
    counted = np.array([[technology == name] for technology in candidates.ledger.technologies])
    return Use([replace(term, table=term.table * counted) for term in use(candidates).terms])


def column(position: int, candidates: Candidates) -> Use:
    """For each year t: the sum of a site's figure in that column × sites converted in t <= its limit[t]."""
    return Use([in_own_year(candidates, candidates.sites.figures[position])])


def converted_share(candidates: Candidates) -> Use:
    """For each year t: the sites in service on a new technology >= converted_share[t] × all sites in service."""
    ledger = candidates.ledger
    converted = each_year(candidates, "sites in service", dict.fromkeys(ledger.spec.new_technologies, -1.0))
    return replace(converted, scale=-ledger.baseline(candidates.sites)[ledger.where("sites in service")].sum(axis=0))


def co2(candidates: Candidates) -> Use:
    """For each year t: the CO2 of the sites that are kept + that of the sites converted by t <= co2[t]."""
    return _running(candidates, candidates.ledger.rates({Item.CO2: 1.0}, 1.0))


def in_own_year(candidates: Candidates, amount: FloatArray | float) -> Usage:
    """A conversion uses `amount` in its own year alone: a number, or an array by (year, design, row)."""
    years, designs, _ = candidates.saving.shape
    return Usage(np.eye(years)[:, None, :].repeat(designs, axis=1), np.array(amount, ndmin=3, copy=None)[:, :, None])


def each_year(candidates: Candidates, kind: str, weights: Mapping[str, float]) -> Use:
    """The whole fleet's yearly amount of one `kind` of the ledger's lines, with `weights` by technology."""
    ledger = candidates.ledger
    rates = np.zeros((len(ledger.lines), ledger.spec.years))
    for technology, weight in weights.items():
        rates[ledger.where(kind, [technology])] = weight
    return _running(candidates, rates)


def _running(candidates: Candidates, rates: FloatArray) -> Use:
    """From its year on, a conversion adds its design's figure and takes away that of today's kit."""
    today, terms = candidates.ledger.yearly(candidates.sites, rates)
    years, designs, _ = candidates.saving.shape
    ended = today * (candidates.sites.earliest.min(axis=0) < years)
    if ended.any() or not terms:
        terms.append(Usage(-np.triu(np.ones((years, years)))[:, None, :].repeat(designs, axis=1), ended[None, None]))
    return Use(terms, today @ candidates.sites.count)


def room_of(limit: Limit, use: Use, figures: FloatArray) -> FloatArray:
    """The room by year that the model's `figures` leave: infinite where they are NaN, or can never bind."""
    room = np.where(np.isnan(figures), np.inf, figures * use.scale - use.base)
    if limit.whole:  # whole sites cannot fill a fraction, and the relaxation should know
        room = np.floor(room + 1e-9 + 1e-12 * np.abs(room))
    return np.where(room >= 0, np.inf, room) if limit.share else room


def constraints_of(candidates: Candidates, spec: FleetSpec) -> Constraints:
    """The constraints that `spec` sets on the candidates."""
    constraints = Constraints([], np.zeros((spec.years, 0)), candidates.ratios)
    for limit in (limit for limit in stated(spec) if any(limit.schedules.values())):
        use, keys = limit.use(candidates), list(limit.schedules)
        terms = use.terms
        rooms = [room_of(limit, use, spec.yearly(schedule, before=np.nan)) for schedule in limit.schedules.values()]
        if limit.label is not None:
            keys, rooms = [*keys, "other sites"], [*rooms, np.full(spec.years, np.inf)]
            terms = [replace(term, group=candidates.sites.groups[limit.label], groups=len(keys)) for term in terms]
        constraints = constraints.also(Constraint(keys, limit.unit, terms, use.depots), np.column_stack(rooms))
    return constraints
