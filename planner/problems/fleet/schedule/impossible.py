"""What a fleet with no plan supplies for its explanation: its rules, a test of feasibility, and words for a change."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from planner.errors import Change, InfeasibleError
from planner.inputs.schema import Schedule
from planner.problems.base import Model, Options
from planner.problems.explain import Inquiry, Levels, Rule, explain
from planner.problems.fleet.model.cohorts import in_cohorts
from planner.problems.fleet.model.fleet import Fleet
from planner.problems.fleet.model.formulation import formulate
from planner.problems.fleet.model.limits import Limit, room_of, stated
from planner.problems.fleet.schedule.depots import schedule_with_depots
from planner.problems.fleet.schedule.rounding import greedy_plan
from planner.problems.presentation.inputs import leaves
from planner.problems.result import amount
from planner.solver.elastic import least_slack

COMMITTED = "the committed sites"
_EXACT = 1_000  # candidates up to which HiGHS finds the least change in whole sites within a test's time
_COHORTS = 300  # on which a larger fleet's change is estimated: their linear programme takes about a second


def why_impossible(model: Model, fleet: Fleet, options: Options, *, proven: bool) -> InfeasibleError:
    """The error for a model with no plan. Unless that is `proven`, it says only that none was found."""
    if fleet.stranded().any():
        return InfeasibleError(_stranded(model, fleet))
    return explain(Rules(fleet).inquiry(), options, proven=proven)


def _stranded(model: Model, fleet: Fleet) -> str:
    """A hub that cannot be converted in time, and the first committed site that hangs on it."""
    sites, names, start = fleet.sites, model.data.names, fleet.spec.start
    own, rows = sites.earliest.min(axis=0), np.arange(len(sites))
    hub = np.argmax(own > sites.deadline)
    spoke = np.where(sites.links.push_down(rows == hub) & (rows != hub), sites.committed, fleet.years).argmin()
    never = own[hub] >= fleet.years
    state = "cannot be converted within the horizon" if never else f"is committed for {start + own[hub]}"
    if sites.committed[spoke] > sites.deadline[hub]:
        state += f", and a hub closes after {start + sites.deadline[hub]}"
    return (
        f"No plan can meet the column after of {fleet.spec.sites.file}: site {names[spoke]!r} is committed for "
        f"{start + sites.committed[spoke]}, but it waits for {names[hub]!r}, which {state}. Change "
        "committed_year, allowed or after for one of the two."
    )


def _rounded(figure: float, *, up: bool) -> float:
    """To three digits, and at least zero. What lies beyond the twelfth is taken as noise."""
    digits = Context(prec=3, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(digits.create_decimal(f"{figure:.12g}")) if figure > 0 else 0.0


class Rules:
    """A rule's key is (the model's key, None) for a limit, whose level is added to every year's figure.

    For a target it is (the model's key, the position of one entry), and the level is that entry's figure.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.spec, self.keys = fleet, fleet.spec, fleet.constraints.keys
        self.limits = {key: limit for limit in stated(fleet.spec) for key, own in limit.schedules.items() if own}
        self.limits = {key: limit for key, limit in self.limits.items() if key in self.keys}
        self.uses = {key: replace(limit.use(fleet.candidates), terms=[]) for key, limit in self.limits.items()}

    def inquiry(self) -> Inquiry:
        """All that the shared explanation asks for."""
        patience = 10 + len(self.fleet.sites) / 5000  # seconds for one test: a few times what a first plan takes
        return Inquiry(self.listed(), self.feasible, self.change, self.estimate, patience)

    def listed(self) -> list[Rule]:
        """The commitments, the limits, and then the targets."""
        constraints = self.fleet.constraints
        rules = [Rule((COMMITTED, None), COMMITTED)] if (self.fleet.sites.deadline < self.fleet.years).any() else []
        for key, limit in self.limits.items():
            column, entries = self.keys.index(key), limit.schedules[key].entries
            size = max(constraints.typical_use[column], *(figure / 8 for _, figure in entries))
            if not constraints.targets[column]:
                rules.append(Rule((key, None), _worded(key, limit, entries), "limits", size=size, whole=limit.whole))
                continue
            lifted, size = (0.0, 0.1) if limit.share else (math.inf, size)
            for at, entry in enumerate(entries):
                rules.append(Rule((key, at), _worded(key, limit, (entry,)), "targets", entry[1], lifted, size))
        return rules

    def entries(self, key: str, levels: Levels) -> tuple[tuple[int | None, float], ...]:
        """The schedule of `key` at these levels."""
        limit, extra = self.limits[key], levels.get((key, None), 0.0)
        entries = [
            (year, levels.get((key, at), figure)) for at, (year, figure) in enumerate(limit.schedules[key].entries)
        ]
        if extra and limit.whole:
            return tuple((year, math.floor(figure) + extra) for year, figure in entries)
        return tuple((year, _rounded(figure + extra, up=True) if extra else figure) for year, figure in entries)

    def eased(self, fleet: Fleet, levels: Levels) -> Fleet:
        """`fleet`, or its cohorts, at these levels."""
        room, sites = fleet.constraints.room.copy(), fleet.sites
        for key, limit in self.limits.items():
            figures = self.spec.yearly(Schedule(self.entries(key, levels)), before=np.nan)
            room[:, self.keys.index(key)] = room_of(limit, self.uses[key], figures)
        if (COMMITTED, None) in levels:
            sites = replace(sites, deadline=np.full(len(sites), fleet.years))
        return Fleet(replace(fleet.candidates, sites=sites), replace(fleet.constraints, room=room), fleet.depots)

    def feasible(self, levels: Levels, options: Options) -> bool | None:
        """Finding no plan at today's part prices proves nothing where the fleet's own purchases lower them."""
        fleet = self.eased(self.fleet, levels)
        if fleet.admits(greedy_plan(fleet)):
            return True
        found = schedule_with_depots(fleet, replace(options, gap=0.5, progress=lambda _: None), prove=False)
        return found.plan is not None or (False if found.bound == -math.inf and not fleet.learns else None)

    @cached_property
    def cohorts(self) -> Fleet:
        """The fleet on which changes are estimated."""
        return in_cohorts(self.fleet, _COHORTS)

    def estimate(self, rule: tuple[str, int | None], others: Levels, options: Options) -> float | None:
        """The least slack in the rule's rows of the Pyomo model, as a level."""
        (key, at), fleet = rule, self.eased(self.cohorts, others)
        limit, column, offered = self.limits[key], self.keys.index(key), fleet.every_candidate()
        entries, problem = limit.schedules[key].entries, formulate(fleet, offered)
        entry = self.spec.yearly(Schedule(tuple((year, n) for n, (year, _) in enumerate(entries))), before=-1)
        years = np.flatnonzero(np.isfinite(fleet.constraints.room[:, column]) & ((entry == at) | (at is None)))
        rows = [problem.model.limit[key, self.spec.start + t] for t in years.tolist()]
        if not rows:
            return None
        use, relax = self.uses[key], offered.entries > _EXACT
        scale, base = (np.broadcast_to(each, fleet.years)[years] for each in (use.scale, use.base))
        shares = np.abs(scale) / np.abs(scale).max()  # as sites close, a point of a share is fewer of them
        found = least_slack(
            problem.model, rows, shares=shares.tolist(), gap=1e-4, time_limit=options.seconds_left(), relax=relax
        )
        if found is None:
            return None
        slack = found * problem.units[column]
        if at is None:  # `entries` rounds it up, and must not take exactly 12 to 12.1
            return math.ceil(slack - 1e-6) if limit.whole else slack * (1 - 1e-9)
        if limit.whole:
            slack = np.ceil(slack * shares - 1e-6) if relax else np.floor(slack * shares + 1e-4)
        else:
            slack *= 1 + 1e-9
        reached = (fleet.constraints.room[years, column] + slack + base) / scale
        return _rounded(reached.min(), up=False) if limit.share else _rounded(reached.max(), up=True)

    def change(self, levels: Levels) -> Change:
        """In the model's own words."""
        texts: list[str] = []
        overrides: dict[str, Any] = {}
        units = {key: unit for key, _, _, unit in leaves(self.spec)}
        for key, at in dict(levels.keys()).items():
            limit, entries = self.limits[key], self.entries(key, levels)
            if any(math.isinf(figure) for _, figure in entries):
                text, overrides[key] = f"no {key}", False
            else:
                text = _worded(key, limit, entries, "of at least" if at is None else "eased to")
                written = {str(year): _written(figure, units[key]) for year, figure in entries}
                overrides[key] = written.get("None", written)
            texts.append(text)
        return Change(", with ".join(texts), overrides)


def _written(figure: float, unit: str) -> float | str:
    """A figure as a model file has it, given the `unit` of its key. Only a physical amount needs that."""
    unit = unit.removesuffix("/yr")
    return figure if unit in ("", "%", "money") else f"{figure:.12g} {unit}"


def _worded(key: str, limit: Limit, entries: tuple[tuple[int | None, float], ...], verb: str = "of") -> str:
    changes = [next(same) for _, same in groupby(entries, key=lambda entry: entry[1])]
    if limit.share:
        return f"{key} {verb} " + ", ".join(f"{100 * v:.4g}%" + (f" in {year}" if year else "") for year, v in changes)
    figures = (amount(v, limit.unit) + limit.period + (f" from {year}" if year else "") for year, v in changes)
    return f"{key} {verb} {', '.join(figures)}"
