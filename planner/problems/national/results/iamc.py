"""A national plan in the IAMC's format, which pyam and the scenario databases read."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from planner import __version__
from planner.arrays import FloatArray
from planner.inputs.tables.names import words
from planner.problems.national.data.schema import National
from planner.problems.national.planning import Outcome

_SOURCES = {
    "Solar": "solar pv csp photovoltaic",
    "Wind": "wind onshore offshore",
    "Hydro": "hydro hydropower",
    "Nuclear": "nuclear smr",
    "Biomass": "biomass bioenergy biogas",
    "Geothermal": "geothermal",
    "Ocean": "ocean tidal wave",
    "Coal": "coal lignite",
    "Gas": "gas ccgt ocgt lng",
    "Oil": "oil diesel",
}
_EJ = 3.6e-12  # in a kWh

Line = tuple[str, str, FloatArray]


def iamc_table(outcome: Outcome, scenario: str) -> pd.DataFrame:
    """A row a variable, and a column a year. Each sum is that of the variables one level below it."""
    spec = outcome.system.spec
    head = {"Model": f"Transition Planner {__version__}", "Scenario": scenario, "Region": spec.region or spec.name}
    years = list(map(str, outcome.system.calendar))
    rows = [
        {**head, "Variable": variable, "Unit": unit, **dict(zip(years, figures, strict=False))}
        for variable, unit, figures in sorted(_lines(outcome), key=lambda line: line[0])
    ]
    return pd.DataFrame(rows)


def _lines(outcome: Outcome) -> Iterator[Line]:
    system, state, spec, money = outcome.system, outcome.best.state, outcome.system.spec, outcome.system.spec.currency
    paths, technologies = _paths(spec), list(spec.technologies.values())
    plants = [k for k, one in enumerate(technologies) if one.generates and not one.storage]
    stores = [k for k, one in enumerate(technologies) if one.storage]

    def each(figures: FloatArray, among: list[int]) -> dict[str, FloatArray]:
        return {paths[k]: figures[k] for k in among}

    generated = each(state.generation, plants)
    if spec.fossil:
        named = any(path.partition("|")[0] in ("Coal", "Gas", "Oil") for path in paths)
        generated["Other|Fossil backstop" if named else "Fossil"] = state.fossil
    if spec.demand.other_share:
        generated["Other|Outside the plan"] = system.demand - system.residual
    yield from _summed("Secondary Energy|Electricity", "EJ/yr", generated, _EJ)
    yield from _summed("Capacity|Electricity", "GW", each(state.capacity, plants), 1e-6)
    yield from _summed("Capacity Additions|Electricity", "GW/yr", each(state.build, plants), 1e-6)
    yield from _summed("Storage Power|Electricity", "GW", each(state.capacity, stores), 1e-6)
    invested = each(state.investment, plants) | {f"Electricity Storage|{paths[k]}": state.investment[k] for k in stores}
    yield from _summed("Investment|Energy Supply|Electricity", f"billion {money}/yr", invested, 1e-9)
    funded = [k for k in range(len(paths)) if state.research[k].any()]
    yield from _summed("Investment|R&D", f"billion {money}/yr", each(state.research, funded), 1e-9)
    for path, cost in each(state.unit_cost, plants).items():
        yield f"Capital Cost|Electricity|{path}", f"{money}/kW", cost
    yield "Final Energy|Electricity", "EJ/yr", _EJ * system.demand
    yield "Emissions|CO2|Energy|Supply|Electricity", "Mt CO2/yr", 1e-6 * outcome.best.co2
    yield "Price|Carbon", f"{money}/t CO2", spec.yearly(spec.policy.carbon_price, before=0)


def _paths(spec: National) -> list[str]:
    """Each technology's part of a variable's name: its source, and below that its own name where that is needed."""
    sources = []
    for name, technology in spec.technologies.items():
        own = set(words(name.casefold()))
        found = [source for source, signs in _SOURCES.items() if own & set(signs.split())]
        sources.append("" if technology.storage else technology.iamc or (found[0] if len(found) == 1 else "Other"))
    paths = []
    for name, source in zip(spec.technologies, sources, strict=True):
        shared = source == "Other" or sum(f"{other}|".startswith(f"{source}|") for other in sources) > 1
        own_name = name.replace("|", "/")
        paths.append(f"{source}|{own_name}" if source and shared else source or own_name)
    return paths


def _summed(root: str, unit: str, parts: dict[str, FloatArray], scale: float) -> Iterator[Line]:
    sums: dict[str, list[FloatArray]] = defaultdict(list)
    for path, figures in parts.items():
        levels = path.split("|")
        for depth in range(len(levels) + 1):
            sums["|".join([root, *levels[:depth]])].append(figures)
    return ((variable, unit, scale * np.sum(figures, axis=0)) for variable, figures in sums.items())
