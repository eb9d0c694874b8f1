"""`planner follow`: what a stored plan does at the prices given."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from planner.arrays import FloatArray, IntArray
from planner.problems.fleet.adaptive.decision_rule import DecisionRule
from planner.problems.fleet.adaptive.policy import State
from planner.problems.fleet.adaptive.simulation import branches
from planner.problems.fleet.adaptive.value_function import Prospect
from planner.problems.fleet.commands.observations import Done, Given, Prices, read_done, read_prices
from planner.problems.fleet.commands.store import read_policy
from planner.problems.fleet.data.site_table import SiteTable
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.plan import NOTHING, Plan, running_total
from planner.problems.fleet.results.tables import conversions_table
from planner.problems.presentation.words import in_words
from planner.problems.result import Result, amount, counted, listed

_NAMED = 12  # sites or depots in one sentence


def follow(
    read: Callable[[str], bytes], prices: Given, done: Given | None, *, progress: Callable[[str], None]
) -> Result:
    """The conversions still to make on each path, and the depots to open. Those in `done` are not listed again."""
    progress("Reading the plan")
    model, fleet, policy = read_policy(read)
    seen = read_prices(prices, fleet, needed_from=policy.firm_years)
    records, record_of = [Done(NOTHING, -1)], np.zeros(len(seen.names), dtype=np.intp)
    if done is not None:
        records, record_of, sites = read_done(done, fleet, model.data, seen, policy.firm)
        if sites is not model.data:  # sizes of the user's own are a fact where they stand, and are not offered
            earliest = sites.sites.earliest.copy()
            earliest[len(model.data.designs) :] = fleet.years
            model = replace(model, data=replace(sites, sites=replace(sites.sites, earliest=earliest)))
            fleet = Fleet.of(model.spec, model.data)
    follower = _Follower(DecisionRule(fleet, policy), model.data, seen, records, record_of)
    for t in range(int(seen.last.max()) + 1):
        progress(f"Following the plan through {fleet.spec.start + t}")
        follower.follow_year(t)

    steps, names = follower.steps, _as_given(seen.names)
    plan = Plan.join(step.plan for step in steps for _ in step.paths)
    path = np.concatenate([plan.row[:0], *(np.repeat(step.paths, step.plan.entries) for step in steps)])
    order = np.argsort(path, kind="stable")
    table = conversions_table(fleet.ledger, model.data, plan.where(order))
    table.insert(0, "path", names[path[order]])
    depots = [
        {"path": name, "depot": model.data.depots[depot], "year": fleet.spec.start + step.year}
        for step in steps
        for depot in step.depots
        for name in names[step.paths].tolist()
    ]
    warnings = [*seen.warnings, *follower.breaches.values()]
    if any(0 <= records[at].through < last - 1 for at, last in zip(record_of, seen.last, strict=True)):
        year = fleet.spec.start + min(record.through for record in records if record.through >= 0)
        warnings.append(
            f"the conversions made end in {year}, so the plan's own are assumed after that; if none were made up to a "
            "later year, add a line with that year and a count of 0"
        )
    summary = {"kind": "fleet", "paths": len(seen.names), "depots": depots}
    return Result(summary, {"plan": table}, follower.headlines(table), warnings=warnings)


def _as_given(names: pd.Index) -> pd.Index:
    """Paths that were numbered stay numbers."""
    return names.astype(np.int64) if names.str.fullmatch(r"0|[1-9]\d{0,15}").all() else names


@dataclass(frozen=True)
class _Step:
    """What the `paths` that share a history do in a `year`, and the room that it leaves, by (year, column)."""

    paths: IntArray
    year: int
    plan: Plan
    depots: IntArray
    room: FloatArray


class _Follower:
    """Every path's history, a year at a time."""

    def __init__(
        self, rule: DecisionRule, table: SiteTable, seen: Prices, records: list[Done], record_of: IntArray
    ) -> None:
        self.rule, self.fleet, self.table = rule, rule.fleet, table
        self.seen, self.records, self.record_of, self.history = seen, records, record_of, record_of.copy()
        self.states = {number: rule.start() for number in range(len(records))}
        self.steps: list[_Step] = []
        self.breaches: dict[str, str] = {}

    def follow_year(self, t: int) -> None:
        seen, adapts = self.seen, t >= self.rule.policy.firm_years
        live = np.flatnonzero(seen.last >= t)
        through = np.array([record.through for record in self.records])[self.record_of]
        # The year of the last record stays open only if it is the present one.
        closed = (t < through) | ((t == through) & (t < seen.last))
        before, self.states = self.states, {}
        for is_closed in (True, False):
            some = live[closed[live] == is_closed]
            prices = seen.values[some, t] if adapts and not is_closed else np.zeros(len(some))
            for price, groups in branches(self.history[some], prices) if len(some) else ():
                prospect = self.rule.values.at(t, price) if price else None
                for paths in (some[own] for own in groups):
                    state = before[self.history[paths[0]]].copy()
                    plan = self.advance(state, t, self.records[self.record_of[paths[0]]], prospect, closed=is_closed)
                    if not is_closed:
                        self.steps.append(_Step(paths, t, plan, np.flatnonzero(state.openings == t), state.room.copy()))
                    self.history[paths], self.states[len(self.states)] = len(self.states), state

    def advance(self, state: State, t: int, record: Done, prospect: Prospect | None, *, closed: bool) -> Plan:
        rule, constraints, year = self.rule, self.fleet.constraints, self.fleet.spec.start + t
        made = record.plan.where(record.plan.year == t)
        due = NOTHING if closed else rule.firm[t] if record.through < 0 else self.still_due(state, t, made)
        firm, chosen = rule.advance(state, t, due, prospect, made=made)
        if record.through >= 0:
            over = state.room[t:] < -constraints.margin  # a span's room is that of its last year
            for column in np.flatnonzero(np.where(constraints.targets, over[0], over.any(axis=0))):
                key = constraints.keys[column]
                self.breaches.setdefault(key, f"after the conversions really made, {key} is broken in {year}")
            short = due.by_row(len(state.left)) - firm.by_row(len(state.left))
            if t == self.seen.last.max() and short.any():
                cause = "the limits or their hubs leave" if self.fleet.sites.links else "the limits leave"
                self.breaches["overdue"] = (
                    f"{cause} no room for {counted(short.sum(), 'site')} planned for {year} or earlier: "
                    f"{listed(self.table.names[short > 0], _NAMED)}. To plan them afresh, put what was done in "
                    "committed_technology and committed_year, and run the model again"
                )
        return Plan.join([firm, chosen.tidy() if self.fleet.sites.count.max() > 1 else chosen])

    def still_due(self, state: State, t: int, made: Plan) -> Plan:
        """The year's firm conversions that are not made yet, and overdue ones that the rule will not reconsider.

        Committed ones come first, and then those that save most for their use of the limits.
        """
        fleet, policy, sites = self.fleet, self.rule.policy, self.fleet.sites
        firm = policy.firm.where(policy.firm.year <= t)
        owed = firm.by_row(len(sites)) - (sites.count - state.left) - made.by_row(len(sites))
        worthwhile = (fleet.saving[t, firm.design, firm.row] > 0) | fleet.constraints.targets.any()
        bound = sites.deadline[firm.row] < fleet.years
        owing = (firm.year == t) | bound | worthwhile & (t < policy.firm_years)
        firm = firm.where(owing & (t <= sites.last[firm.row]))
        firm = firm.where(np.argsort(-firm.year, kind="stable"))
        due = firm.counted(np.clip(owed[firm.row] - running_total(firm.count, firm.row), 0, firm.count)).moved_to(t)
        room = np.maximum(state.room + self.rule.reserved[t], 1e-30).ravel()
        places, uses = fleet.constraints.loads(due, t)
        use = np.max(uses / room[places], axis=0, initial=1e-30)
        merit = np.where(sites.deadline[due.row] < fleet.years, np.inf, fleet.saving[due.index] / use)
        best = np.full(len(sites), -np.inf)
        np.maximum.at(best, due.row, merit)
        # A hub goes before the best of the sites on it, or they would take the room and then be held up.
        return due.where(np.lexsort((sites.links.depth[due.row], sites.links.pull_up(-best)[due.row])))

    def headlines(self, table: pd.DataFrame) -> list[str]:
        """For one path: the latest year's conversions, depots and outlay."""
        spec, constraints, paths = self.fleet.spec, self.fleet.constraints, len(self.seen.names)
        year = spec.start + int(self.seen.last.max())
        if paths > 1:
            mean = counted(table["count"].sum() / paths, "site")
            return [f"On {paths:,} price paths the plan converts {mean} on average by {year}."]
        step, mix = self.steps[-1], table[table["year"] == year].groupby("technology")["count"].sum()
        detail = ", ".join(f"{count:,} to {spec.label_of(name)}" for name, count in mix.items())
        lines = [f"In {year}, convert {counted(mix.sum(), 'site')}{': ' if detail else ''}{detail}."]
        if len(step.depots):
            names = listed((self.table.depots[depot] for depot in step.depots), _NAMED)
            lines.append(f"Open the {'depots' if len(step.depots) > 1 else 'depot'} {names}.")
        for family, columns in constraints.limits:
            for counted_in in () if family.depots is None else np.flatnonzero(family.depots[step.year]):
                if np.isfinite(most := constraints.room[counted_in, columns.start]):
                    used = amount(most - step.room[counted_in, columns.start], family.unit)
                    words = in_words(family.keys[0])
                    lines.append(
                        f"Of {words}, {amount(most, family.unit)} in all, {used} is then spent or committed."
                        if family.keys[0].startswith("limits.spans.")
                        else f"The outlay is then {used}, against {words} of {amount(most, family.unit)}."
                    )
        if earlier := table.loc[table["year"] < year, "count"].sum():
            lines.append(f"The list also has the {counted(earlier, 'site')} of earlier years.")
        return lines
