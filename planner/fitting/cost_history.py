"""Cost records, corrected and lined up with the factors of a learning curve."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from planner.arrays import FloatArray, IntArray
from planner.errors import InputError
from planner.fitting.records import Records, decimal_years
from planner.inputs import ceilings
from planner.inputs.flags import flag
from planner.inputs.schema import Rate, Section, fraction
from planner.inputs.tables.layout import TIME_HEADER
from planner.valuation.calibration.costs import accumulate, correct_commodity, correct_inflation, correct_scale

FACTORS = ("experience", "research", "plant_scale", "unit_size")
COLUMNS = ("cost", *FACTORS, "price_index", "production", "commodity_use", "commodity_price")
_NEEDS = {
    "yearly_research": "research",
    "lag": "research",
    "depreciation": "research",
    "initial_experience": "yearly_experience",
    "initial_research": "yearly_research",
    "production": "reference_production",
    "reference_production": "production",
    "commodity_use": "commodity_price",
    "commodity_price": "commodity_use",
}
Amount = Annotated[float, Field(ge=0, le=ceilings.NUMBER)]


class Settings(Section):
    """The arguments of `fit_learning`, which describes them."""

    cost: str
    experience: str
    research: str | None
    plant_scale: str | None
    unit_size: str | None
    year: str | None
    yearly_experience: bool
    initial_experience: Amount
    yearly_research: bool
    initial_research: Amount
    lag: Annotated[int, Field(ge=0, le=ceilings.YEARS)]
    depreciation: Rate
    price_index: str | None
    production: str | None
    reference_production: Annotated[float, Field(gt=0, le=ceilings.NUMBER)] | None
    scale_exponent: Annotated[float, fraction(0, 1, above=True)]
    commodity_use: str | None
    commodity_price: str | None
    base_year: int | None
    skip_nonpositive: bool
    floor: Amount
    fit_floor: bool
    growth: Annotated[float, fraction(0, 3)] | None
    years: Annotated[int, Field(ge=1, le=ceilings.YEARS)]
    implied: bool

    def faults(self) -> list[str]:
        """Settings that would be ignored, or that contradict each other."""
        needs = [(key, other) for key, other in _NEEDS.items() if getattr(self, key) and not getattr(self, other)]
        faults = [f"{flag(key)} needs {flag(other)}" for key, other in needs]
        if self.base_year is not None and not (self.price_index or self.commodity_price):
            faults.append("--base-year needs --price-index or --commodity-price")
        if self.floor and self.fit_floor:
            faults.append("--floor gives the floor and --fit-floor estimates it; use one")
        unused = (*FACTORS[1:], "floor", "fit_floor", "growth", "initial_experience") if self.implied else ()
        return faults + [f"{flag(key)} cannot be used with --implied" for key in unused if getattr(self, key)]


@dataclass(frozen=True)
class Costs:
    """The records to fit, in order of time, with the file's row numbers. `indices` are the file's columns, by role."""

    frame: pd.DataFrame
    indices: dict[str, int]

    @property
    def factors(self) -> dict[str, FloatArray]:
        """The factors in use."""
        return {name: self.frame[name].to_numpy() for name in FACTORS if name in self.frame}


def read_costs(records: Records, settings: Settings) -> Costs:
    """The records that have every figure, once yearly figures are accumulated and costs corrected."""
    indices = {key: records.find(name, flag=flag(key)) for key in COLUMNS if (name := getattr(settings, key))}
    if indices["cost"] in (indices.get(factor) for factor in FACTORS):
        raise InputError(f"{records.name}: --cost names the same column as one of the factors; name another")
    frame = pd.DataFrame(dict(zip(indices, records.numbers(list(indices.values())), strict=True)))
    frame = _in_order(records, settings, frame, indices)
    skipped = _refuse_nonpositive(records, settings, frame, indices)
    if settings.yearly_experience and not settings.implied:
        _require_every_year(records, frame, "experience", indices)
        frame["experience"] = accumulate(frame["experience"], initial=settings.initial_experience)
    if settings.research:
        frame["research"] = _knowledge(records, settings, frame, indices)
    _correct(records, settings, frame)
    frame = frame[~skipped]
    needed = frame[[key for key in ("cost", *FACTORS) if key in frame]]
    for reason, lacking in (
        ("a missing figure" + ", or research from before the first year" * bool(settings.lag), needed.isna()),
        ("a figure at or below zero", needed <= 0),
    ):
        if len(left_out := frame.index[lacking.any(axis=1)]):
            records.warnings.append(f"{records.name}: left out for {reason}: {records.rows(left_out.to_numpy())}")
    frame = frame.loc[(needed > 0).all(axis=1), [key for key in ("year", "cost", *FACTORS) if key in frame]]
    frame.insert(0, "row", records.raw.rows[frame.index])
    return Costs(frame.reset_index(drop=True), indices)


def _in_order(records: Records, settings: Settings, frame: pd.DataFrame, indices: dict[str, int]) -> pd.DataFrame:
    """The selected rows, earliest first, each once, and indexed by their position among the file's rows."""
    counts_years = bool(settings.lag or settings.depreciation or settings.yearly_experience or settings.yearly_research)
    dated = [i for i in records.date_columns() if i not in indices.values() and TIME_HEADER.search(records.headers[i])]
    year_at = records.find(settings.year, flag="--year") if settings.year else next(iter(dated), None)
    if year_at is not None:
        try:
            is_date = year_at in records.date_columns() or year_at not in records.numeric_columns()
            frame["year"] = decimal_years(records.dates(year_at)) if is_date else records.numbers([year_at])[0]
        except InputError as error:
            if settings.year or counts_years or settings.base_year is not None:
                raise
            records.warnings.append(f"the years are not used: {error.faults[0]}")
    frame = frame[records.selected]
    repeated = pd.DataFrame(records.raw.cells[frame.index]).duplicated().to_numpy()
    if repeated.any() and ("year" in frame or not counts_years):
        rows = records.rows(frame.index[repeated].to_numpy())
        records.warnings.append(f"{records.name}: left out for repeating an earlier row: {rows}")
        frame = frame[~repeated]
    if not settings.implied:
        _refuse_several(records, frame.dropna(subset="experience"), [*indices.values(), year_at or indices["cost"]])
    if "year" in frame and (counts_years or frame["year"].notna().all()):
        return frame.sort_values(["year", "experience"], kind="stable")
    if not counts_years:
        return frame.sort_values("experience", kind="stable")
    if not settings.yearly_experience and frame["experience"].dropna().is_monotonic_decreasing:
        frame = frame[::-1]
    if not settings.implied:
        records.warnings.append("no column of years was found, so the rows are taken as one a year; see --year")
    return frame.assign(year=np.arange(1.0, len(frame) + 1))


def _is_monotonic(values: pd.Series) -> bool:
    return bool(values.is_monotonic_increasing or values.is_monotonic_decreasing)


def _refuse_several(records: Records, frame: pd.DataFrame, used: list[int]) -> None:
    """Several series cover the same years, or without years the same experience, each with its own figures."""
    at: IntArray = frame.index.to_numpy()
    axis = frame["year" if "year" in frame else "experience"]
    if "year" in frame:
        clashing = axis.duplicated() & axis.notna() & ~frame.duplicated(["year", "experience"])
        if not clashing.any():
            return
        year = axis[clashing].iloc[0]
        evidence = f"{records.rows(at[axis == year][:2])} give different experience for the year {int(year)}"
    else:
        evidence = "the experience starts again from low figures"
    for index, groups in records.groupings(at, used):
        spans = axis.groupby(groups).agg(["min", "max", "size"]).sort_values("min")
        overlap = (spans["min"].to_numpy()[1:] < spans["max"].cummax().to_numpy()[:-1]).any()
        if "year" in frame:
            apart = not pd.DataFrame({"group": groups, "year": axis}).duplicated().any()
        else:
            apart = not _is_monotonic(axis) and axis.groupby(groups).agg(_is_monotonic).all()
        if overlap and apart and (spans["size"] >= 3).sum() > 1:
            raise records.several_series(evidence, index, at)
    if (
        "year" in frame
        and not _is_monotonic(frame.sort_values("experience")["year"].dropna())
        and clashing.mean() > 0.2
    ):
        raise records.several_series(evidence, None, at)


def _refuse_nonpositive(
    records: Records, settings: Settings, frame: pd.DataFrame, indices: dict[str, int]
) -> pd.Series:
    """The rows to leave out of the fit, although they stay in the count of years."""
    yearly = {key for key in ("experience", "research") if getattr(settings, f"yearly_{key}")}
    may_be_zero = {"commodity_use", "commodity_price", *yearly}
    faults, skipped = [], pd.Series(False, index=frame.index)
    for key, index in indices.items():
        bad = frame[key] < 0 if key in may_be_zero else frame[key] <= 0
        if settings.skip_nonpositive and key in yearly and not settings.implied:
            if bad.any():
                rows = records.rows(frame.index[bad].to_numpy())
                records.warnings.append(
                    f"{records.name}: left out for a yearly {key} below zero, which adds nothing to the stock: {rows}"
                )
            frame.loc[bad, key], skipped = 0.0, skipped | bad
            continue
        if settings.skip_nonpositive:
            frame.loc[bad, key] = 0.0 if key in ("cost", *FACTORS) else np.nan
            continue
        wanted = ("zero or more" if key in may_be_zero else "above zero") + "; correct it, or use --skip-nonpositive"
        faults += [
            f"{records.place(position, index)}: found {value:g}; must be {wanted}"
            for position, value in frame.loc[bad, key].head(10).items()
        ]
    if faults:
        raise InputError(*faults)
    return skipped


def _require_every_year(records: Records, frame: pd.DataFrame, key: str, indices: dict[str, int]) -> None:
    """A stock built from yearly figures is wrong from the first one that is missing."""
    if len(missing := frame.index[frame[key].isna()]):
        raise InputError(
            f"{records.place(missing[0], indices[key])}: missing, and a stock cannot be carried past it; "
            "give the figure (0 for none), or remove the rows from there on"
        )
    steps = np.diff(np.floor(frame["year"].to_numpy()))
    if len(breaks := np.flatnonzero(steps != 1)):
        rows = records.rows(frame.index[breaks[0] : breaks[0] + 2].to_numpy())
        raise InputError(
            f"{records.name}: {rows} are not one year apart; to build a stock, give one row for every year"
        )


def _knowledge(records: Records, settings: Settings, frame: pd.DataFrame, indices: dict[str, int]) -> FloatArray:
    """The depreciated stock of research, `lag` years before each row."""
    stock = frame["research"].to_numpy()
    if settings.yearly_research or settings.depreciation:
        _require_every_year(records, frame, "research", indices)
        yearly = stock if settings.yearly_research else np.diff(stock, prepend=0)
        if len(falls := frame.index[yearly < 0]):
            place = records.place(falls[0], indices["research"])
            raise InputError(f"{place}: cumulative research cannot fall; if it is yearly, add --yearly-research")
        stock = accumulate(yearly, initial=settings.initial_research, depreciation=settings.depreciation)
    if not settings.lag:
        return stock
    by_year = pd.Series(stock, index=frame["year"].round(2)).groupby(level=0).mean()
    return np.asarray(by_year.reindex((frame["year"] - settings.lag).round(2)))


def _correct(records: Records, settings: Settings, frame: pd.DataFrame) -> None:
    """Inflation, then scale, then the commodity, whose price is deflated as the costs are."""
    positive = frame["cost"] > 0
    if settings.price_index:
        base = _base(records, settings, frame, "price_index")
        for key in {"cost", "commodity_price"} & set(frame):
            frame[key] = correct_inflation(frame[key], index=frame["price_index"], base_index=base)
    if settings.reference_production:
        frame["cost"] = correct_scale(
            frame["cost"],
            scale=frame["production"],
            reference=settings.reference_production,
            exponent=settings.scale_exponent,
        )
    if settings.commodity_price:
        use, price = frame["commodity_use"], frame["commodity_price"]
        if len(beyond := frame.index[positive & (use * price >= frame["cost"])]):
            raise InputError(
                f"{records.name}: {records.rows(beyond.to_numpy())}: the commodity costs more than the whole unit; "
                "its use times its price must be in the unit of the cost"
            )
        base = _base(records, settings, frame, "commodity_price")
        frame["cost"] = np.where(
            frame["cost"] <= 0, 0, correct_commodity(frame["cost"], use=use, price=price, base_price=base)
        )


def _base(records: Records, settings: Settings, frame: pd.DataFrame, key: str) -> float:
    """A column's figure in the base year, which by default is the last that has one."""
    values = frame[key]
    if settings.base_year is not None:
        values = values[np.floor(frame.get("year", values * np.nan)) == settings.base_year]
    if not values.notna().any():
        when = "" if settings.base_year is None else f" for the --base-year, {settings.base_year}"
        raise InputError(f"{records.name}: {flag(key)}: no row has a figure{when}")
    return float(values.dropna().iloc[-1])
