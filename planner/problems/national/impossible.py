"""Why a national model has no plan: the entries that collide, and the least changes that would do.

The budget is not linear, so every question is put to the search's own first step, on the model as it would be after
the change. A run of the changed model therefore repeats the steps that found its plan here.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from planner.errors import Change, InfeasibleError, OutOfTimeError
from planner.inputs.overrides import split_key
from planner.inputs.schema import Schedule
from planner.problems.base import Options
from planner.problems.national.linearised import Linearised
from planner.problems.national.rules import Rule, all_rules
from planner.problems.national.search import Search
from planner.problems.national.system import Costing, System
from planner.problems.result import listed

Levels = Mapping[Rule, float]
_CHANGES_SHOWN = 8


def explain(system: System, options: Options, *, proven: bool) -> InfeasibleError:
    """The error for a model in which the search found no plan. It is `proven` unless the budget is at fault."""
    options.progress("No plan: finding the rules that collide")
    opening = "No plan can meet" if proven else "No plan was found that meets"
    trial, reason, changes = _Trial(system, options), f"{opening} the limits and targets.", []
    try:
        culprits = trial.colliding()
        reason = f"{opening} {listed([rule.text(system) for rule in culprits])}"
        reason += " together." if len(culprits) > 1 else ", given the capacity that is already installed."
        eased = []
        for rule in trial.sufficient(culprits):
            changes.append(_change(system, {rule: trial.least(rule, {})}))
            eased.append(rule)
        if not eased or (culprits[0].is_target and not eased[0].is_target):
            reason += " Other rules collide too."
            changes.append(_change(system, trial.joint_change(culprits)))
    except OutOfTimeError:
        reason += " The time limit ended the search for changes that would do."
    return InfeasibleError(reason, changes)


class _Trial:
    def __init__(self, system: System, options: Options) -> None:
        self.system, self.options, self.rules = system, options, all_rules(system)

    def plan(self, levels: Levels) -> Costing | None:
        """A plan for the model with these entries changed, if one is found."""
        spec = self.system.spec
        for rule, level in levels.items():
            spec = _with_level(spec, split_key(rule.key), rule.entry, level)
        system = System(spec)
        found = Search(Linearised(system, all_rules(system)), self.options).first_plan(thorough=False)
        if found is None and self.options.seconds_left() <= 0:
            raise OutOfTimeError
        return found

    def colliding(self, without: Sequence[Rule] = ()) -> list[Rule]:
        """Rules that cannot hold together but can without any one, targets first. The budget is blamed last."""
        dropped = list(without)

        def drop(rules: Sequence[Rule]) -> None:
            if self.plan(_lifted([*dropped, *rules])) is None:
                dropped.extend(rules)
            elif len(rules) > 1:
                drop(rules[: len(rules) // 2])
                drop(rules[len(rules) // 2 :])

        suspects = sorted((rule for rule in self.rules if rule not in without), key=lambda rule: not rule.is_budget)
        drop(suspects)
        return sorted((rule for rule in suspects if rule not in dropped), key=lambda rule: not rule.is_target)

    def sufficient(self, culprits: Sequence[Rule]) -> Iterator[Rule]:
        """The culprits that it is enough to ease alone."""
        return (rule for rule in culprits[:_CHANGES_SHOWN] if self.plan(_lifted([rule])) is not None)

    def joint_change(self, culprits: Sequence[Rule]) -> Levels:
        """Lift one rule of each collision, a target if there is one, and then restore each as far as it will go."""
        lifted = list(culprits[:1])
        while self.plan(_lifted(lifted)) is None and (more := self.colliding(lifted)):
            lifted.append(more[0])
        levels = _lifted(lifted)
        for rule in lifted:
            restored = self.plan(levels | {rule: rule.level}) is not None
            levels[rule] = rule.level if restored else self.least(rule, levels)
        return {rule: level for rule, level in levels.items() if level != rule.level}

    def least(self, rule: Rule, others: Levels) -> float:
        """The level nearest to the rule's own, to three digits, that has a plan. Lifting the rule must have one."""

        def works(level: float) -> bool:
            return self.plan({**others, rule: level}) is not None

        good, bad = 0.0, rule.level
        if rule.gauge.is_ceiling:
            most = 1.0 if rule.gauge.unit == "share" else 1e6 * rule.gauge.size + 2 * rule.level
            while not works(good := min(_rounded(2 * max(bad, rule.size)), most)):
                if good == most:
                    return math.inf
                bad = good
        while abs(good - bad) > 1e-4 * rule.size and min(good, bad) < (middle := _rounded((good + bad) / 2)) < max(
            good, bad
        ):
            good, bad = (middle, bad) if works(middle) else (good, middle)
        return good


def _rounded(level: float) -> float:
    return float(f"{level:.3g}")


def _lifted(rules: Sequence[Rule]) -> dict[Rule, float]:
    return {rule: math.inf if rule.gauge.is_ceiling else 0.0 for rule in rules}


def _with_level(node: Any, path: list[str], entry: int | None, level: float) -> Any:
    """A part of a checked model, with the entry at `path` changed."""
    if isinstance(node, Schedule):
        return Schedule(tuple((year, level if year == entry else old) for year, old in node.entries))
    if not path:
        return level
    if isinstance(node, dict):
        return {**node, path[0]: _with_level(node[path[0]], path[1:], entry, level)}
    return node.model_copy(update={path[0]: _with_level(getattr(node, path[0]), path[1:], entry, level)})


def _change(system: System, levels: Levels) -> Change:
    phrases = []
    overrides: dict[str, Any] = {}
    for rule, level in levels.items():
        if math.isinf(level):
            key = rule.key.removesuffix(".start")
            phrases.append(f"remove {key}")
            overrides[key] = False
        elif not any(other.key == rule.key and math.isinf(levels[other]) for other in levels):
            verb, bound = ("raise", "at least") if rule.gauge.is_ceiling else ("lower", "at most")
            unit = rule.gauge.unit
            yearly = " a year" if unit in ("money", "t") or rule.key.endswith(".max_build") else ""
            since = f" for {rule.entry} on" if rule.entry else ""
            phrases.append(f"{verb} {rule.key}{since} to {bound} {rule.figure(system, level)}{yearly}")
            key = f"{rule.key}.{rule.entry}" if rule.entry else rule.key
            overrides[key] = {"kW": f"{level / 1e3:.15g} MW", "t": f"{level:.15g} t"}.get(unit, level)
    return Change(listed(phrases), overrides)
