"""A model's inputs one by one, from which each kind lists its assumptions; and those that lie after its horizon."""

from collections.abc import Iterator
from typing import Any

from planner.inputs.overrides import join_key
from planner.inputs.schema import ModelSpec, Schedule, Section


def leaves(
    node: Any, path: tuple[str, ...] = (), fields: tuple[str, ...] = ()
) -> Iterator[tuple[str, tuple[str, ...], Any]]:
    """Each value with its dotted key, and with the parts of that key that are not users' names or places in a list.

    The keys that every model has, such as its name, are left out.
    """
    if isinstance(node, Section):
        for key, entry in node:
            yield from leaves(entry, (*path, key), (*fields, key))
    elif isinstance(node, dict | list):
        for name, entry in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(entry, (*path, str(name)), fields)
    elif node is not None and path[0] not in ModelSpec.model_fields:
        yield join_key(*path), fields, node


def late_entries(spec: Any) -> Iterator[str]:
    """A warning for each entry of a schedule that lies after the model's last year."""
    for key, _, figure in leaves(spec):
        if isinstance(figure, Schedule):
            last = spec.start + spec.years - 1
            for year in (year for year, _ in figure.entries if year and year > last):
                yield f"{key}: the entry for {year} lies after the last year, {last}, and has no effect"
