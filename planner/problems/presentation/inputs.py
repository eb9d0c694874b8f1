"""A model's inputs one by one, from which each kind lists its assumptions; and those that lie after its horizon."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.overrides import join_key
from planner.inputs.schema import ModelSpec, Schedule, Section, form_in

_COUNTS = {"start": "year", **dict.fromkeys(("years", "life", "lag", "loan_years", "switching_years"), "years")}


def leaves(node: Any, path: tuple[str, ...] = (), unit: str = "") -> Iterator[tuple[str, int | None, Any, str]]:
    """Each value's dotted key; its year, if it is a schedule's entry; the value; and its unit, as in `Form`.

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
        for year, figure in node.entries if isinstance(node, Schedule) else [(None, node)]:
            yield join_key(*path), year, figure, unit


def late_entries(spec: Any) -> Iterator[str]:
    """A warning for each entry of a schedule that lies after the model's last year."""
    for key, year, _, _ in leaves(spec):
        if year and year > (last := spec.start + spec.years - 1):
            yield f"{key}: the entry for {year} lies after the last year, {last}, and has no effect"
