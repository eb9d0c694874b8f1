"""A model's inputs one by one, from which each kind lists its assumptions; and those that lie after its horizon."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.overrides import join_key
from planner.inputs.schema import ModelSpec, Schedule, Section, form_in

_COUNTS = {"start": "year", **dict.fromkeys(("years", "life", "lag", "loan_years", "switching_years"), "years")}


def leaves(node: Any, path: tuple[str, ...] = (), unit: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each value, after its dotted key and before the unit in which the schema holds it, as in `Form`.

    The keys that every model has, such as its name, are left out.
    """
    if isinstance(node, Section):
        for key, entry in node:
            form = form_in(type(node).model_fields[key].rebuild_annotation())
            yield from leaves(entry, (*path, key), form.unit if form else _COUNTS.get(key, ""))
    elif isinstance(node, dict | list):
        for name, entry in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(entry, (*path, str(name)), unit)
    elif node is not None and path[0] not in ModelSpec.model_fields:
        yield join_key(*path), node, unit


def late_entries(spec: Any) -> Iterator[str]:
    """A warning for each entry of a schedule that lies after the model's last year."""
    for key, figure, _ in leaves(spec):
        if isinstance(figure, Schedule):
            last = spec.start + spec.years - 1
            for year in (year for year, _ in figure.entries if year and year > last):
                yield f"{key}: the entry for {year} lies after the last year, {last}, and has no effect"
