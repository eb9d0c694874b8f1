"""A command's flags, checked by a schema."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.inputs.schema import Spec, validate
from planner.inputs.tables import TableFile


def flag(argument: str) -> str:
    """The flag for an argument of the Python function."""
    return "--" + argument.replace("_", "-")


def from_flags(schema: type[Spec], arguments: Mapping[str, Any]) -> Spec:
    """`arguments` as an instance of `schema`, or an InputError that names their flags."""
    try:
        return validate(schema, arguments, file="")
    except InputError as error:
        keyed = (fault.partition(":") for fault in error.faults)
        raise InputError(*(f"{flag(key)}:{cause}" for key, _, cause in keyed)) from None


def flag_options(file: str | Path, reading: Mapping[str, Any]) -> TableFile:
    """How to read a table named on the command line. An option that is None was not given."""
    stated = {option: value for option, value in reading.items() if value is not None}
    return from_flags(TableFile, {"file": str(file), **stated})
