"""The keys of a fleet model."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from planner.errors import suggest
from planner.inputs import ceilings
from planner.inputs.overrides import join_key
from planner.inputs.schema import (
    Co2Schedule,
    Growth,
    Incentives,
    Money,
    MoneySchedule,
    Rate,
    Schedule,
    Section,
    ShareSchedule,
    YearlySpec,
    fraction,
    quantity,
    schedule,
)
from planner.inputs.tables import TableFile
from planner.inputs.weather import SeriesFile, WeatherFile
from planner.problems.fleet.data.equipment import Curve, Depreciation, Fuel, Grid, Technology

Amount = Annotated[float, Field(ge=0, le=ceilings.NUMBER)]


class Tax(Section):
    """The owner's tax on profits, against which all its costs can be set."""

    rate: Rate
    """The share of profit that is paid."""
    depreciation: Depreciation | None = None
    """For depots, and for each part that has none of its own."""
    inflation: Rate = 0.0
    """Only for a model in real terms: allowances are fixed in money, so they wear away at this rate."""


class GroupLimits(Section):
    """Limits on some conversions: of the sites that share a label's value, or to one technology."""

    budget: MoneySchedule = Schedule()
    """The most spent in a year on first installations, net of subsidy and cheap loans."""
    installs: Annotated[Schedule, schedule(Amount)] = Schedule()
    """The most sites converted in a year."""


class Span(Section):
    """One budget for several years together. It counts what `limits.budget` does."""

    budget: Money
    """The most spent from `first_year` to `last_year`."""
    first_year: int | None = None
    """By default, the start."""
    last_year: int | None = None
    """By default, the horizon's last."""


class Limits(GroupLimits):
    """Yearly limits, which hold on every price path."""

    by: dict[str, dict[str, GroupLimits] | Literal[False]] = Field(default_factory=dict)
    """Limits by label and value, as in `limits.by.region.north.installs`."""
    technologies: dict[str, GroupLimits] = Field(default_factory=dict)
    """Limits on the conversions to one technology, as in `limits.technologies.fuel_cell.installs`."""
    uses: dict[str, Annotated[Schedule, schedule(Amount)]] = Field(default_factory=dict)
    """By a numeric column of the site list: the most that a year's conversions may add up to in it."""
    spans: dict[str, Span] = Field(default_factory=dict)
    """Budgets for spans of years, by a name of your own, as in `limits.spans.phase1.budget`."""
    budget_counts: Literal["own_share", "full_price"] = "own_share"
    """What every budget counts of a first installation: the owner's share, or its price before subsidy and loans."""

    def groups(self) -> list[dict[str, GroupLimits]]:
        """For each label, the limits of its values by their key."""
        labels = self.by.items()
        return [
            {join_key("limits", "by", label, v): own for v, own in (values or {}).items()} for label, values in labels
        ]


class Targets(Section):
    """Targets, which hold on every price path. A site counts from the start of its year."""

    converted_share: ShareSchedule = Schedule()
    """The least share of all sites converted."""
    co2: Co2Schedule = Schedule()
    """The most CO2 emitted in a year."""


class Depots(Section):
    """What opening a fuel depot costs. It is paid once, from that year's `limits.budget`."""

    cost: Money | None = None
    """For each depot that `costs` does not name."""
    costs: dict[str, Money] = Field(default_factory=dict)
    """By the depot's name; 0 for one that stands already."""


class FleetIncentives(Incentives):
    """What the state charges and pays."""

    subsidy_per_site: dict[str, Annotated[Schedule, schedule(Money)]] = Field(default_factory=dict)
    """By technology: a sum that the state pays for each first installation, up to what is left of its price."""
    subsidy_per_kw: dict[str, Annotated[Schedule, schedule(Annotated[float, quantity("money/kW")])]] = Field(
        default_factory=dict
    )
    """By technology: the same for each kW of the site's load in that year."""


class FleetSpec(YearlySpec):
    """Which sites to convert, to what, and when."""

    sites: TableFile
    """The table of sites."""
    incumbent: str
    """The technology that the sites have today."""
    availability: Annotated[float, fraction(0, 1, above=True)] = 1.0
    """The share of the hours without grid in which the load is served."""
    salvage: bool = True
    """Whether parts in service at the horizon are credited for their remaining life."""
    steps_per_year: Annotated[int, Field(ge=1, le=ceilings.STEPS_PER_YEAR)] = 4
    """Steps of the price lattice in a year."""
    commit_years: Annotated[int, Field(ge=1)] = 1
    """The years whose decisions are fixed now. `years` or more gives a fixed schedule."""
    paths: Annotated[int, Field(ge=50, le=ceilings.PATHS)] | None = None
    """Price paths sampled for an adaptive plan's value and for spreads. By default 200 to 2,000, by fleet size."""
    load_growth: Growth = 0.0
    """Yearly growth of each site's load, unless its column of this name says otherwise."""
    outage_growth: Growth = 0.0
    """The same for its hours without the grid: negative where the grid improves. Sites at 24 hours stay there."""
    outage_start: Annotated[int, Field(ge=0, le=23)] = 18
    """The hour at which each day's one outage starts, unless a site's column of this name says otherwise."""
    weather: dict[str, WeatherFile] = Field(default_factory=dict)
    """Weather for PV, by the name in a site's `weather`. A site that names none takes the nearest, or the only one."""
    outage_records: dict[str, SeriesFile] = Field(default_factory=dict)
    """Each hour's share without the grid, by the name in a site's `outage_record`. It replaces `hours_per_day`."""
    load_shapes: dict[str, SeriesFile] = Field(default_factory=dict)
    """Hourly loads, by the name in a site's `load_shape`. Each is scaled to the site's `load_kw`."""
    grid: Grid | None = None
    """Power from the grid. With it, every technology's costs and CO2 include what it draws."""
    tax: Tax | None = None
    """Tax. Without it, every figure is before tax."""
    fuels: dict[str, Fuel] = Field(default_factory=dict)
    """Fuels, by name."""
    curves: dict[str, Curve] = Field(default_factory=dict, max_length=ceilings.TECHNOLOGIES)
    """Learning curves, by name."""
    technologies: Annotated[dict[str, Technology], Field(max_length=ceilings.TECHNOLOGIES)]
    """The incumbent and its possible replacements, by name."""
    depots: Depots = Depots()
    """Fuel depots."""
    policy: FleetIncentives = FleetIncentives()
    """Carbon price, subsidies and cheap loans."""
    limits: Limits = Limits()
    """Yearly limits."""
    targets: Targets = Targets()
    """Targets."""

    @model_validator(mode="wrap")
    @classmethod
    def _without_tax(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        """`tax = false` still counts as a use of the key, or the sites' further columns would go with the tax."""
        return handler({**data, "tax": None} if isinstance(data, dict) and data.get("tax") is False else data)

    @property
    def new_technologies(self) -> list[str]:
        """The possible replacements, in the file's order."""
        return [name for name in self.technologies if name != self.incumbent]

    @property
    def all_parts(self) -> list[tuple[str, str]]:
        """Each (technology, part), in the file's order."""
        return [(name, part) for name, technology in self.technologies.items() for part in technology.parts]

    @property
    def sized_technologies(self) -> list[str]:
        """Those with PV or a battery whose size the planner chooses."""
        return [name for name in self.new_technologies if self.technologies[name].is_sized]

    @property
    def models_real_sites(self) -> bool:
        """Whether a key about changing sites, tax, linked fuels or hours is used. Only then are their columns read."""
        sections = [self, *self.fuels.values(), *self.technologies.values()]
        sections += [part for technology in self.technologies.values() for part in technology.parts.values()]
        keys = {"load_growth", "outage_growth", "tax", "linked", "fuel_curve", "depreciation"}
        keys |= {"outage_start", "weather", "outage_records", "load_shapes", "grid", "role", "keeps_incumbent"}
        return any(keys & section.model_fields_set for section in sections)

    @property
    def limited_columns(self) -> list[str]:
        """The columns of the site list that limits add up."""
        return [name for name, most in self.limits.uses.items() if most]

    @property
    def firm_years(self) -> int:
        """`commit_years`, within the horizon."""
        return min(self.commit_years, self.years)

    @property
    def uncertain_fuel(self) -> Fuel | None:
        """The incumbent's fuel."""
        return self.fuels.get(self.technologies[self.incumbent].fuel or "")

    @property
    def fuel_label(self) -> str:
        """What reports call the incumbent's fuel."""
        return (self.technologies[self.incumbent].fuel or "").replace("_", " ")

    def faults(self) -> list[str]:
        """Names that refer to nothing, and figures that do not fit together."""
        return list(self._faults())

    def _faults(self) -> Iterator[str]:
        yield from (f"{join_key('fuels', name)}.{each}" for name, fuel in self.fuels.items() for each in fuel.faults())
        for name, technology in self.technologies.items():
            yield from (f"{join_key('technologies', name)}.{fault}" for fault in self._technology_faults(technology))
        incumbent = self.technologies.get(self.incumbent)
        burnt = (incumbent.fuel if incumbent else None) or ""
        fuel, place = self.fuels.get(burnt), join_key("fuels", burnt)
        drifting = fuel.volatility if fuel and fuel.process == "geometric" else 0.0
        yield from ceilings.lattice_faults(place, self.years, self.steps_per_year, drifting)
        if incumbent is None:
            yield f"incumbent: no technology is called {self.incumbent!r}; {suggest(self.incumbent, self.technologies)}"
            return
        if not self.new_technologies:
            yield "technologies: only the incumbent is defined; add at least one that could replace it"
        if incumbent.needs_depot:
            yield f"technologies.{self.incumbent}.needs_depot: the incumbent runs already; remove this key"
        if fuel and not fuel.price.value:
            yield f"{place}.price: found 0; the price of the incumbent's fuel must be above zero"
        for name in self.limits.technologies:
            if name not in self.new_technologies:
                key = join_key("limits", "technologies", name)
                yield f"{key}: not a technology that can be installed; {suggest(name, self.new_technologies)}"
        yield from (*self.policy.faults(self.new_technologies), *self._real_site_faults(), *self._sizing_faults())

    def _real_site_faults(self) -> Iterator[str]:
        for name, fuel in self.fuels.items():
            if fuel.linked and (fuel is self.uncertain_fuel or self.uncertain_fuel is None):
                cause = "this is the incumbent's own fuel" if self.uncertain_fuel else "the incumbent burns no fuel"
                yield f"{join_key('fuels', name, 'linked')}: {cause}; remove this key"
        for name, technology in self.technologies.items():
            key, curve, own = join_key("technologies", name, "fuel_curve"), technology.fuel_curve, self.uncertain_fuel
            if curve and (name != self.incumbent or own is None):
                yield f"{key}: only an incumbent that burns fuel has one; remove it"
            elif curve and own and not all(own.energy_in(m.unit.split("/")[0]) for m in (curve.no_load, curve.slope)):
                yield f"{key}: its fuel has no energy in that unit; give it one, or a density"
        if self.tax and self.tax.depreciation is None:
            parts = (part for technology in self.technologies.values() for part in technology.parts.values())
            if any(part.depreciation is None for part in parts) or self.depots.cost or self.depots.costs:
                yield "tax.depreciation: missing; give it, as in { rate = 0.15 } or { years = 10 }"
        for name, span in self.limits.spans.items():
            key, first = join_key("limits", "spans", name), span.first_year or self.start
            if span.first_year is not None and span.first_year < self.start:
                yield f"{key}.first_year: before the start; begin in {self.start}, with what is left of the budget"
            if span.last_year is not None and span.last_year < first:
                yield f"{key}.last_year: found {span.last_year}; must be {first} or later"

    def _sizing_faults(self) -> Iterator[str]:
        for name, technology in self.technologies.items():
            key = join_key("technologies", name)
            yield from (f"{key}.{fault}" for fault in technology.sizing_faults())
            if name == self.incumbent and (technology.is_sized or technology.keeps_incumbent):
                yield f"{key}: the incumbent stands already; give a role or keeps_incumbent only to a replacement"
            elif technology.sized_parts[0] and not self.weather:
                yield f'weather: missing; {name} has PV, so name a file, as in weather.home.file = "delhi.epw"'
            elif technology.keeps_incumbent and technology.fuel is None and self.uncertain_fuel:
                yield f"{key}.fuel: missing; it keeps the incumbent, so give that one's fuel and efficiency"

    def _technology_faults(self, technology: Technology) -> Iterator[str]:
        for name, part in technology.parts.items():
            if (curve := part.curve) is not None and curve not in self.curves:
                yield f"{join_key('parts', name)}.curve: no curve is called {curve!r}; {suggest(curve, self.curves)}"
        if technology.fuel is None:
            for key in sorted({"efficiency", "degradation", "fuel_share"} & technology.model_fields_set):
                yield f"{key}: has no effect without a fuel; give `fuel` or remove it"
            return
        if technology.fuel not in self.fuels:
            yield f"fuel: no fuel is called {technology.fuel!r}; {suggest(technology.fuel, self.fuels)}"
        if technology.efficiency is None:
            yield "efficiency: missing; a technology that burns fuel needs it"
