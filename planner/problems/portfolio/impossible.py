"""Why no selection keeps the rules, and what change would let one."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from planner.errors import Change, InfeasibleError
from planner.problems.base import Model, Options
from planner.problems.portfolio.formulation import formulate, scale_of, selection
from planner.problems.portfolio.rules import NAMED, Bound, Selection, bounds_of, breaches, exact
from planner.problems.result import listed
from planner.solver.explain import colliding, least_relaxation, rows_of

SECONDS = (5, 60)  # the least and the most time given to an explanation
RULES_TRIED = 8


@dataclass(frozen=True)
class _Rule:
    """Constraints under the user's words for them. Only a `changeable` rule can be eased by an override."""

    text: str
    rows: Any
    changeable: bool = True


def explain(model: Model, options: Options) -> InfeasibleError:
    """The error for a model that is known to have no plan."""
    options.progress("No plan keeps the rules; finding those that collide")
    seconds = min(max(options.seconds_left(), SECONDS[0]), SECONDS[1])
    deadline = time.monotonic() + seconds
    bounds = bounds_of(model)
    milp = formulate(model, bounds)
    rules = {rule.text: rule for rule in _rules(model, milp, bounds)}
    names = colliding(milp, {text: rule.rows for text, rule in rules.items()}, time_limit=seconds / 2)
    changes = []
    for rule in [rules[name] for name in reversed(names) if rules[name].changeable][:RULES_TRIED]:
        if eased := least_relaxation(milp, rule.rows, time_limit=max(deadline - time.monotonic(), 0) / 3):
            changes.append(_mend(model, selection(milp), least=eased.least))
    if not any(changes):
        changes.append(_mend(model, _nearest(model, milp, bounds, max(deadline - time.monotonic(), 1)), least=False))
    verb = "cannot be met by these candidates" if len(names) == 1 else "cannot hold together"
    distinct = list({change.text: change for change in changes if change}.values())
    return InfeasibleError(f"No plan can meet the rules: {listed(names, 12)} {verb}.", distinct)


def _rules(model: Model, milp: pyo.ConcreteModel, bounds: list[Bound]) -> list[_Rule]:
    spec = model.spec
    return [
        _Rule("the prerequisites in requires", milp.requires, changeable=False),
        _Rule("one candidate at most from a group", milp.at_most_one, changeable=False),
        _Rule('choose = "exactly_one"', milp.at_least_one),
        _Rule(f"exclude ({listed(spec.exclude, NAMED)})", milp.exclude),
        _Rule(f"include ({listed(spec.include, NAMED)})", milp.include),
        *(_Rule(str(bound), milp.limit[index]) for index, bound in enumerate(bounds)),
    ]


def _nearest(model: Model, milp: pyo.ConcreteModel, bounds: list[Bound], seconds: float) -> Selection:
    """When no one rule can give enough: the selection that passes the limits by the least shares, in sum."""
    shares = [(abs(bound.level) or float(np.abs(bound.use).max()) or 1.0) / scale_of(bound.use) for bound in bounds]
    shares = np.clip(shares, 1e-6, 1e9).tolist()
    lists = rows_of([milp.at_least_one, milp.exclude, milp.include])
    for others in ([], lists):
        scales = shares + [1.0] * len(others)
        if least_relaxation(milp, [milp.limit, others], scales=scales, gap=0.01, time_limit=seconds / 2):
            return selection(milp)
    return np.zeros(len(model.data), dtype=bool)


def _mend(model: Model, chosen: Selection, *, least: bool) -> Change | None:
    """The overrides under which `chosen` keeps every rule, which is proof that they make the model solve."""
    if not breaches(model, chosen):
        return None
    spec, candidates = model.spec, model.data
    overrides: dict[str, Any] = {}
    steps = []
    for bound in (bound for bound in bounds_of(model) if bound.broken_by(chosen)):
        level = float(f"{bound.total(chosen):.15g}")
        typed_as_text = isinstance(model.document["limits"][bound.column], str)
        overrides[bound.key] = f"{level!r} {bound.unit}" if typed_as_text else level
        verb, side = ("raise", "at least ") if bound.sign > 0 else ("lower", "at most ")
        old, new = exact(bound.level), exact(level, bound.unit)
        steps.append(f"{verb} {bound.key} from {old} to {side if least else ''}{new}")
    empty = [group for group, members in candidates.groups.items() if not chosen[members].any()]
    if empty and spec.choose == "exactly_one":
        overrides["choose"] = "at_most_one"
        steps.append(f'set choose = "at_most_one", so that {listed(empty, NAMED)} can go without a candidate')
    for key, names, wanted in (("include", spec.include, True), ("exclude", spec.exclude, False)):
        if dropped := [name for name in names if chosen[candidates.position[name]] != wanted]:
            overrides[key] = [name for name in names if name not in dropped]
            steps.append(f"take {listed(dropped)} out of {key}")
    return Change(", and ".join(steps), overrides)
