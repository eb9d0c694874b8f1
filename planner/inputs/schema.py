"""The pieces from which every kind of model's schema is built, and the check of a document against one."""

import ast
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import core_schema

from planner.arrays import FloatArray
from planner.errors import FAULTS_SHOWN, InputError, suggest
from planner.inputs import ceilings
from planner.inputs.faults import NEEDS_TABLE, cause_of, worded_fault
from planner.inputs.hints import FUEL_USE, Place, is_fuel_use, rewritings
from planner.inputs.overrides import format_value, join_key, merge, split_key
from planner.inputs.units import Measure, measure

Spec = TypeVar("Spec", bound=BaseModel)


class Section(BaseModel):
    """A table of a model file. Unknown keys are errors, and `false` removes an optional key."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def descriptions(cls) -> dict[str, str]:
        """The docstring below each key. Pydantic can read them too, but at import, which is a tenth of a short run."""
        found = {}
        for section in (base for base in reversed(cls.__mro__) if issubclass(base, Section)):
            definition: Any = ast.parse(inspect.getsource(section)).body[0]
            for key, below in pairwise(definition.body):
                text = (
                    below.value.value if isinstance(below, ast.Expr) and isinstance(below.value, ast.Constant) else None
                )
                if isinstance(key, ast.AnnAssign) and isinstance(key.target, ast.Name) and isinstance(text, str):
                    found[key.target.id] = inspect.cleandoc(text)
        return found

    @model_validator(mode="wrap")
    @classmethod
    def _read_table(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        if data is False:
            data = {}
        if not isinstance(data, dict):
            return handler(data)
        unknown = [key for key in data if key not in cls.model_fields]
        kept = {key: value for key, value in data.items() if key not in unknown and not cls._removes(key, value)}
        faults = [worded_fault((key,), f"unknown key; {suggest(str(key), cls.model_fields)}") for key in unknown]
        try:
            section = handler(kept)
        except ValidationError as error:
            faults += [worded_fault(detail["loc"], cause_of(detail)) for detail in error.errors()]
        if faults:
            raise ValidationError.from_exception_data(cls.__name__, faults)
        return section

    @classmethod
    def _removes(cls, key: str, value: object) -> bool:
        field = cls.model_fields[key]
        if value is not False or field.is_required():
            return False
        return not isinstance(field.get_default(call_default_factory=True), bool | int | float | str)


def validate(schema: type[Spec], document: Mapping[str, Any], *, file: str) -> Spec:
    """`document` as an instance of `schema`, or an InputError that lists every fault."""
    spec, faults = _attempt(schema, document)
    if spec is not None:
        return spec
    lines = []
    for number, (place, cause) in enumerate(faults):
        hint = _line_that_would_do(schema, document, place, cause) if number < FAULTS_SHOWN else ""
        lines.append(": ".join(filter(None, (file, ".".join(place), cause + hint))))
    raise InputError(*lines)


def _attempt(schema: type[Spec], document: Mapping[str, Any]) -> tuple[Spec | None, list[tuple[Place, str]]]:
    """The instance, or else each fault's place and cause."""
    currency = document.get("currency")
    context = {"currency": currency if isinstance(currency, str) else "money"}
    try:
        return schema.model_validate(document, context=context), []
    except ValidationError as error:
        return None, [(tuple(map(str, detail["loc"])), cause_of(detail)) for detail in error.errors()]


def _line_that_would_do(schema: type[Spec], document: Mapping[str, Any], place: Place, cause: str) -> str:
    """For a value in the wrong form, a clause with the first rewriting of it that the schema accepts."""
    needs_table = cause.endswith(NEEDS_TABLE)
    if not needs_table and not cause.endswith(("a valid number", "a valid integer")):
        return ""
    hint = f"; {FUEL_USE}" if is_fuel_use(document, place) else ""
    for key, value in rewritings(document, place, needs_table=needs_table):
        change = value
        for part in reversed(key):
            change = {part: change}
        spec, faults = _attempt(schema, merge(document, change))
        between_keys = spec.faults() if isinstance(spec, ModelSpec) else []
        places = [*(".".join(at) for at, _ in faults), *between_keys]
        if not any(re.match(rf"{re.escape('.'.join(place))}\b", other) for other in places):
            return f"{hint}; write {join_key(*key)} = {format_value(value)}"
    return hint


@dataclass(frozen=True)
class Form:
    """`Annotated` metadata: a validator, and how the value is written, for the model reference.

    `unit` is that in which the value is held: "%" marks a fraction, and "money" stands for the model's currency.
    """

    validator: AfterValidator | PlainValidator
    written: str
    unit: str = ""

    def __get_pydantic_json_schema__(self, source: Any, handler: Any) -> Any:
        if not isinstance(self.validator, PlainValidator):
            return {**handler(source), "written": self.written}
        figure = {"type": ["number", "string"]}
        by_year = {"type": "object", "propertyNames": {"pattern": r"^\d{4}$"}, "additionalProperties": figure}
        forms = {"anyOf": [figure, by_year, {"const": False}]} if self.written.startswith("schedule") else figure
        return {**forms, "written": self.written}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        if isinstance(self.validator, PlainValidator):  # the source type need not be one that pydantic knows
            return core_schema.with_info_plain_validator_function(self.validator.func)  # type: ignore[arg-type]
        return self.validator.__get_pydantic_core_schema__(source, handler)


def form_in(annotation: Any) -> Form | None:
    """The form of a type, or of what it may hold: that of `Money` in `dict[str, Money] | None`."""
    if isinstance(annotation, Form):
        return annotation
    return next(filter(None, map(form_in, get_args(annotation))), None)


def fraction(low: float, high: float, *, above: bool = False, below: bool = False) -> Form:
    """The form of a rate or share from `low` to `high`; `above` and `below` leave that end out."""
    span = f"{'above' if above else 'from'} {low:g} {'and below' if below else 'up to'} {high:g}"

    def within(value: float) -> bool:
        return (value > low if above else value >= low) and (value < high if below else value <= high)

    def check(value: float) -> float:
        if within(value):
            return value
        hint = f" (for {value:g}%, write {value / 100:g})" if abs(value) > 1 and within(value / 100) else ""
        raise ValueError(f"found {value:g}; must be a fraction {span}{hint}")

    return Form(AfterValidator(check), f"fraction {span}", "%")


def _reader(units: tuple[str, ...], yearly: bool, positive: bool) -> Callable[[object, ValidationInfo], Measure]:
    def read(typed: object, info: ValidationInfo) -> Measure:
        found = measure(typed, *units, currency=(info.context or {}).get("currency", "money"), yearly=yearly)
        if found.value < 0 or (positive and found.value == 0):
            raise ValueError(f"found {typed!r}; must be {'above zero' if positive else 'zero or more'}")
        return found

    return read


def quantity(unit: str, *, yearly: bool = False, positive: bool = False) -> Form:
    """The form of a quantity that is not negative, held as a float in `unit` (`money` is the model's currency)."""
    read = _reader((unit,), yearly, positive)
    return Form(PlainValidator(lambda typed, info: read(typed, info).value), unit, f"{unit}/yr" if yearly else unit)


def measured(*units: str, yearly: bool = False, positive: bool = False) -> Form:
    """The form of a quantity whose dimension, one of `units`, carries meaning. It is held as a Measure."""
    return Form(PlainValidator(_reader(units, yearly, positive)), " or ".join(units))


@dataclass(frozen=True)
class Schedule:
    """A figure by year: each entry holds from its year until the next. The year None stands for every year."""

    entries: tuple[tuple[int | None, float], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.entries)

    def by_year(self, start: int, years: int, *, before: float) -> FloatArray:
        """The figure of each year from `start`, and `before` ahead of the first entry."""
        values = np.full(years, float(before))
        for year, value in self.entries:
            values[0 if year is None else max(0, year - start) :] = value
        return values


def schedule(entry: Any) -> Form:
    """The form of a Schedule whose figures have the type `entry`. `false` is an empty one."""
    adapter = TypeAdapter(entry, config=ConfigDict(strict=True, allow_inf_nan=False))

    def read(typed: object, info: ValidationInfo) -> Schedule:
        if typed is False:
            return Schedule()
        if not isinstance(typed, dict):
            return Schedule(((None, adapter.validate_python(typed, context=info.context)),))
        entries, faults = {}, []
        for year, value in typed.items():
            if not (str(year).isascii() and str(year).isdigit() and len(str(year)) == 4):
                faults.append(
                    worded_fault((year,), "a schedule's keys are four-digit years, as in { 2020 = a, 2025 = b }")
                )
                continue
            try:
                entries[int(year)] = adapter.validate_python(value, context=info.context)
            except ValidationError as error:
                faults += [worded_fault((str(year),), cause_of(detail)) for detail in error.errors()]
        if faults:
            raise ValidationError.from_exception_data("Schedule", faults)
        return Schedule(tuple(sorted(entries.items())))

    form = form_in(entry)
    return Form(PlainValidator(read), f"schedule of {form.written if form else 'number'}", form.unit if form else "")


Rate = Annotated[float, fraction(0, 1, below=True)]
Growth = Annotated[float, fraction(-1, 1, above=True)]
Share = Annotated[float, fraction(0, 1)]
LearningRate = Annotated[float, fraction(0, 1, below=True)]
Volatility = Annotated[float, fraction(0, 3)]
Life = Annotated[int, Field(ge=1, le=1000)]
Money = Annotated[float, quantity("money")]
YearlyMoney = Annotated[float, quantity("money", yearly=True)]
EnergyPrice = Annotated[float, quantity("money/kWh")]
MoneySchedule = Annotated[Schedule, schedule(YearlyMoney)]
ShareSchedule = Annotated[Schedule, schedule(Share)]
RateSchedule = Annotated[Schedule, schedule(Rate)]
CarbonPriceSchedule = Annotated[Schedule, schedule(Annotated[float, quantity("money/t")])]
Co2Schedule = Annotated[Schedule, schedule(Annotated[float, quantity("t", yearly=True)])]


class Labelled(Section):
    """Something that reports name."""

    label: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """What reports call it. By default its name, with spaces for underscores."""


class ModelSpec(Section):
    """The keys that every kind of model has."""

    format: Literal[1]
    """The version of the file format."""
    kind: str
    """The kind of model."""
    name: str
    """The title of the reports."""
    currency: Annotated[str, Field(pattern=r"^[^\s\d/*()]+$", max_length=12)]
    """The currency of all money, such as USD."""
    numbering: Literal["international", "indian"] = "international"
    """How reports write large sums of money: in million and billion, or in lakh and crore."""
    assumed: dict[str, str | bool] = Field(default_factory=dict)
    """Inputs, by dotted key in quotes, that reports call assumed: `true`, or the mark that `planner init --from` gave
    the value, which lapses when the value changes."""

    @field_validator("assumed")
    @classmethod
    def _dotted_keys(cls, assumed: dict[str, str | bool]) -> dict[str, str | bool]:
        try:
            list(map(split_key, assumed))
        except InputError as error:
            raise ValueError(str(error)) from None
        return assumed

    @property
    def crore_currency(self) -> str:
        """The currency, if it is shown in lakh and crore."""
        return self.currency if self.numbering == "indian" else ""

    def label_of(self, technology: str) -> str:
        """What reports call a technology."""
        own = getattr(self, "technologies", {}).get(technology)
        return getattr(own, "label", None) or technology.replace("_", " ")

    def faults(self) -> list[str]:
        """Faults that lie between keys, each as "key: cause"."""
        return []


class YearlySpec(ModelSpec):
    """The keys of every model that is planned year by year."""

    start: Annotated[int, Field(ge=1000, le=9000)]
    """The first calendar year. Inputs are quoted at its start."""
    years: Annotated[int, Field(ge=1, le=ceilings.YEARS)]
    """The length of the horizon."""
    discount_rate: Rate
    """Compounded yearly; real if growth rates are real, nominal if they are nominal."""

    def yearly(self, schedule: Schedule | None, *, before: float) -> FloatArray:
        """`schedule` over this model's years; `before` where it has no entry yet."""
        return (schedule or Schedule()).by_year(self.start, self.years, before=before)


class Incentives(Section):
    """What the state charges and pays."""

    carbon_price: CarbonPriceSchedule = Schedule()
    """Charged on each year's emissions."""
    subsidy: dict[str, ShareSchedule] = Field(default_factory=dict)
    """By technology: the share of a first installation that the state pays."""
    financing: dict[str, RateSchedule] = Field(default_factory=dict)
    """By technology: the rate of a cheap loan, which counts as the subsidy of equal present value."""
    loan_years: Life | None = None
    """The term of cheap loans, repaid in equal yearly sums. By default, the life of what is bought."""

    def faults(self, technologies: list[str]) -> list[str]:
        """Subsidies and loans for anything but `technologies`."""
        return [
            f"policy.{key}.{name}: not a technology that can be installed; {suggest(name, technologies)}"
            for key, table in self
            if isinstance(table, dict)
            for name in table
            if name not in technologies
        ]
