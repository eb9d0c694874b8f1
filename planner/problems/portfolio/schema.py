"""The keys of a portfolio model."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from planner.inputs import ceilings
from planner.inputs.overrides import join_key
from planner.inputs.schema import ModelSpec, Section
from planner.inputs.tables import TableFile
from planner.inputs.tables.names import fold
from planner.inputs.units import measure

OWN_COLUMNS = ("candidate", "group", "value", "requires")
Figure = Annotated[float, Field(ge=-ceilings.NUMBER, le=ceilings.NUMBER)]


class Limit(Section):
    """Bounds on the chosen candidates' total of one column. A number or a quantity alone is the `max`."""

    max: Figure | None = None
    """The most that the chosen candidates may add up to."""
    min: Figure | None = None
    """The least that they must add up to."""
    unit: str = ""
    """The unit of the bounds and of the column, such as "MW" or "staff"."""

    @model_validator(mode="wrap")
    @classmethod
    def _read_figure(cls, data: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if isinstance(data, str):
            return handler(_quantity(data, (info.context or {}).get("currency", "money")))
        if isinstance(data, int | float) and not isinstance(data, bool):
            return handler({"max": data})
        if not (isinstance(data, dict | cls) or data is False):
            raise ValueError(f"found {data!r}; write a number, or a table such as {{ min = 20, max = 100 }}")
        return handler(data)


def _quantity(text: str, currency: str) -> dict[str, Any]:
    """Money in the plain currency, as its column is; anything else in the unit typed."""
    with suppress(ValueError):
        return {"max": measure(text, "money", currency=currency, yearly=True).value, "unit": currency}
    found = measure(text, "money", "kW", "kWh", "t", "L", "h", currency=currency, yearly=True)
    return {"max": found.typed_value, "unit": found.typed_unit}


class PortfolioSpec(ModelSpec):
    """Candidates that the user has valued, of which the most valuable set is chosen."""

    candidates: TableFile
    """The table of `candidate`, `value`, optional `group` and `requires`, and one column for each limit."""
    choose: Literal["at_most_one", "exactly_one"] = "at_most_one"
    """How many candidates of each group are chosen. A candidate with no group is a free choice."""
    limits: dict[str, Limit] = Field(default_factory=dict, max_length=ceilings.PORTFOLIO_LIMITS)
    """By column of the table: the bounds on its total."""
    include: list[str] = Field(default_factory=list)
    """Candidates that must be chosen."""
    exclude: list[str] = Field(default_factory=list)
    """Candidates that may not be chosen."""

    def faults(self) -> list[str]:
        """Limits that cannot name a column of their own or can never hold, and contradictory lists."""
        faults, taken = [], {name: name for name in OWN_COLUMNS}
        for name, limit in self.limits.items():
            key, header = join_key("limits", name), fold(name)
            if header in taken:
                faults.append(f"{key}: its column cannot be told from {taken[header]!r}; give it another name")
            taken.setdefault(header, name)
            if limit.min is not None and limit.max is not None and limit.min > limit.max:
                faults.append(f"{key}.min: found {limit.min:g}; must be no more than max, {limit.max:g}")
        both = [name for name in self.include if name in self.exclude]
        return faults + [f"exclude: {name!r} is also in include; keep it in one list" for name in both]
