"""A national model's inputs as understood, and those that are legal but probably not meant."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import join_key
from planner.inputs.schema import Schedule, Section
from planner.problems.base import Model
from planner.problems.national.schema import National
from planner.problems.national.system import System
from planner.problems.result import Result, amount, listed

_UNITS = {
    ("year", 1.0): "start",
    ("years", 1.0): "years life lag loan_years",
    ("GWh a year", 1e6): "energy later_demand",
    ("{currency}/kWh", 1.0): "cost externality",
    ("kg/kWh", 1e-3): "fossil.co2",
    ("t a year", 1.0): "targets.co2",
    ("{currency}/t", 1.0): "carbon_price",
    ("{currency}/kW", 1.0): "capex",
    ("{currency}/kW a year", 1.0): "fixed_om",
    ("{currency}", 1.0): "knowledge",
    ("{currency} a year", 1.0): "world_research min_research research budget",
    ("MW", 1e3): "installed retired experience potential capacity",
    ("MW a year", 1e3): "world_build max_build build_growth.start previous",
    ("", 1.0): "salvage",
}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys.split()}
_ABOUT = ("format", "kind", "name", "currency")


def _leaves(
    node: Any, path: tuple[str, ...] = (), fields: tuple[str, ...] = ()
) -> Iterator[tuple[str, tuple[str, ...], Any]]:
    """Each value with its dotted key, and with the parts of that key that are not users' names."""
    if isinstance(node, Section):
        for key in type(node).model_fields:
            yield from _leaves(getattr(node, key), (*path, key), (*fields, key))
    elif isinstance(node, dict):
        for name, entry in node.items():
            yield from _leaves(entry, (*path, name), fields)
    elif node is not None and path[0] not in _ABOUT:
        yield join_key(*path), fields, node


def describe(model: Model) -> Result:
    """The inputs as understood, defaults included, and each technology's LCOE today."""
    system, currency = System(model.spec), model.spec.currency
    rows = []
    for key, fields, value in _leaves(model.spec):
        unit, size = _UNIT_OF.get(".".join(fields[-2:])) or _UNIT_OF.get(fields[-1], ("%", 1.0))
        for year, figure in value.entries if isinstance(value, Schedule) else [(None, value)]:
            label = f"{key}, from {year}" if year else key
            rows.append((label, figure if size == 1 else figure / size, unit.replace("{currency}", currency)))
    lcoes = dict(zip(system.names, system.lcoe(system.curves.capex)[:, 0].tolist(), strict=True))
    rows += [(f"LCOE of {name} today", lcoe, f"{currency}/kWh") for name, lcoe in lcoes.items()]
    (count, years), (first, last), demand = system.shape, system.calendar[[0, -1]], system.demand / 1e9
    costs = listed([f"{name} {amount(lcoe)}" for name, lcoe in lcoes.items()])
    return Result(
        summary={"technologies": count, "years": years},
        headlines=[
            f"{count} {'technology' if count == 1 else 'technologies'} from {first} to {last}, "
            f"while demand goes from {amount(demand[0])} to {amount(demand[-1], 'TWh')} a year.",
            f"Levelised costs today, in {currency}/kWh: {costs}; fossil costs {amount(model.spec.fossil.cost)}.",
        ],
        units={"technologies": "technologies", "years": "years"},
        assumptions=pd.DataFrame(rows, columns=["input", "value", "unit"], dtype=object),
    )


def read(spec: National, _: ModelFile) -> tuple[None, Sequence[str]]:
    """A national model has no data files; only its warnings."""
    last = spec.start + spec.years - 1
    warnings = [
        f"{key}: the entry for {year} lies after the last year, {last}, and has no effect"
        for key, _, value in _leaves(spec)
        if isinstance(value, Schedule)
        for year, _ in value.entries
        if year is not None and year > last
    ]
    if not spec.fossil.co2:
        carbon = {"targets.co2": spec.targets.co2, "policy.carbon_price": spec.policy.carbon_price}
        warnings += [
            f"{key} has no effect, as fossil.co2 is zero or not given" for key, given in carbon.items() if given
        ]
    if spec.yearly(spec.targets.clean_share, before=0).max() > 1 - spec.demand.other_share + 1e-9:
        warnings.append(
            f"targets.clean_share is above the {1 - spec.demand.other_share:.0%} of demand that demand.other_share "
            "leaves; the target is for the modelled technologies alone, so it forces a surplus"
        )
    for name, technology in spec.technologies.items():
        warnings += [
            f"{join_key('technologies', name, 'spills_to', other)} has no effect, as {other} has no research_rate"
            for other in technology.spills_to
            if not spec.technologies[other].research_rate
        ]
    return None, warnings
