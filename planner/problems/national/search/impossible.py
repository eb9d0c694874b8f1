"""Why a national model has no plan: its rules and its test of feasibility, for the shared explanation.

The test is the search's own first step, on the model as it would be after the change. A run of the changed model
therefore repeats the steps that found its plan here.
"""

import math
from dataclasses import replace
from typing import Any

from planner.errors import Change, InfeasibleError
from planner.inputs.overrides import split_key
from planner.inputs.schema import Schedule
from planner.problems import explain
from planner.problems.base import Options
from planner.problems.national.model.programme import Programme
from planner.problems.national.model.requirement import Requirement
from planner.problems.national.model.system import System
from planner.problems.national.search.benders import Benders
from planner.problems.national.search.multistart import Search
from planner.problems.result import listed

_HOURLY_PATIENCE = 60.0  # seconds for one test, which may take several rounds of dispatch


def why_impossible(failed: Search | Benders) -> InfeasibleError:
    """The error for a model in which the search found no plan."""
    return explain.explain(inquiry(failed), failed.options, proven=failed.impossible)


def inquiry(failed: Search | Benders) -> explain.Inquiry:
    """The rules of the search's model, and its test. The budget is blamed last, and targets first."""
    programme = failed.programme

    def feasible(levels: explain.Levels, options: Options) -> bool | None:
        search = failed.variant(Programme(at_levels(programme.system, levels)), options)
        return True if search.first_plan() else False if search.impossible else None

    rules = sorted(programme.rules, key=lambda rule: (not rule.is_target, rule.key == "limits.budget"))[::-1]
    patience = _HOURLY_PATIENCE if programme.system.shapes else explain.Inquiry.patience
    return explain.Inquiry(list(map(_suspect, rules)), feasible, _change, patience=patience)


def at_levels(system: System, levels: explain.Levels) -> System:
    """The model with some of its rules at other levels."""
    spec = system.spec
    for rule, level in levels.items():
        spec = _with_level(spec, split_key(rule.key), rule.since, level)
    return replace(system, spec=spec)


def _suspect(rule: Requirement) -> explain.Rule:
    family = "targets" if rule.is_target else rule.key
    return explain.Rule(rule, rule.text, family, rule.level, rule.vacuous, rule.size)


def _with_level(node: Any, path: list[str], since: int | None, level: float) -> Any:
    """A part of a checked model, with the entry at `path` changed."""
    if isinstance(node, Schedule):
        return Schedule(tuple((year, level if year == since else old) for year, old in node.entries))
    if not path:
        return level
    if isinstance(node, dict):
        return {**node, path[0]: _with_level(node[path[0]], path[1:], since, level)}
    return node.model_copy(update={path[0]: _with_level(getattr(node, path[0]), path[1:], since, level)})


def _change(levels: explain.Levels) -> Change:
    """A level that no model file can hold removes its whole key."""
    removed = {rule.key for rule, level in levels.items() if math.isinf(level) or (rule.unit == "share" and level > 1)}
    overrides: dict[str, Any] = {key.removesuffix(".start").removesuffix(".step"): False for key in sorted(removed)}
    phrases = [f"remove {key}" for key in overrides]
    for rule, level in levels.items():
        if rule.key not in removed:
            verb, bound = ("raise", "at least") if rule.is_ceiling else ("lower", "at most")
            since, yearly = f" for {rule.since} on" if rule.since else "", " a year" * rule.unit.endswith("a year")
            phrases.append(f"{verb} {rule.key}{since} to {bound} {rule.figure(level)}{yearly}")
            unit, size = rule.shown_unit
            typed = level if rule.unit in ("share", "money a year") else f"{level / size:.15g} {unit}"
            overrides[f"{rule.key}.{rule.since}" if rule.since else rule.key] = typed
    return Change(listed(phrases), overrides)
