"""The faults that pydantic finds in a model file, put in users' words."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import InitErrorDetails, PydanticCustomError

NEEDS_TABLE = "must be a table"


def worded_fault(place: tuple[str | int, ...], cause: str) -> InitErrorDetails:
    """A fault for pydantic to raise, whose `cause` is in users' words already."""
    return InitErrorDetails(type=PydanticCustomError("worded", "{cause}", {"cause": cause}), loc=place, input=None)


def cause_of(detail: Mapping[str, Any]) -> str:
    """The cause of one of pydantic's errors, to follow its key in a message."""
    kind, found = detail["type"], detail["input"]
    if kind == "worded":
        return str(detail["ctx"]["cause"])
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind == "missing":
        return "missing; this key is required"
    if kind == "too_long":
        return f"found {len(found):,}; the most accepted is {detail['ctx']['max_length']:,}"
    if kind == "too_short":
        return f"found 0 {'rows' if isinstance(found, list) else 'entries'}; give at least one"
    wanted = NEEDS_TABLE if kind in ("model_type", "dict_type") else detail["msg"]
    wanted = wanted.replace("Input should be", "must be").replace("a valid string", "text in quotes")
    shown = repr(found)
    return f"found {shown if len(shown) <= 60 else shown[:57] + '...'}; {wanted[0].lower()}{wanted[1:]}"
