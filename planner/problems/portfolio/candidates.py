"""The candidates table, checked, as arrays."""

import re
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.errors import FAULTS_SHOWN, InputError, suggest
from planner.inputs import ceilings
from planner.inputs.model_file import ModelFile
from planner.inputs.overrides import find_loop
from planner.inputs.tables import Column, Table, read_table
from planner.inputs.tables.header_units import spelt
from planner.inputs.tables.names import fold
from planner.inputs.tables.numbers import is_missing
from planner.inputs.units import CURRENCY_SYMBOLS
from planner.problems.portfolio.rules import Scenarios
from planner.problems.portfolio.schema import OWN_COLUMNS, Limit, PortfolioSpec


@dataclass(frozen=True)
class Candidates:
    """`frame` has the own columns, the limits' and the labels. Everything else refers to its rows by position.

    `requires` has a pair (candidate, prerequisite) for each dependence. Only a hedge has `scenarios`.
    """

    frame: pd.DataFrame
    position: dict[str, int]
    groups: dict[str, list[int]]
    requires: list[tuple[int, int]]
    scenarios: Scenarios | None = None

    def __len__(self) -> int:
        return len(self.frame)

    def figures(self, column: str) -> FloatArray:
        """Each candidate's value, or its use of a limit."""
        return np.asarray(self.frame[column], dtype=float)

    @property
    def values(self) -> FloatArray:
        """Every value that the objective holds, by (scenario, candidate)."""
        return self.scenarios.values if self.scenarios else self.figures("value")[None]

    def names(self, positions: NDArray[np.bool_] | list[int]) -> list[str]:
        """The names at `positions`, or under a mask."""
        return list(self.frame["candidate"].iloc[positions])


def read_candidates(spec: PortfolioSpec, source: ModelFile) -> tuple[Candidates, list[str]]:
    """The table that `spec` names, and any warnings."""
    data = source.read(spec.candidates.file, key="candidates")
    table = read_table(data, spec.candidates, _columns(spec), key="candidates", currency=spec.currency)
    frame = table.frame.copy()
    if len(frame) > ceilings.CANDIDATES:
        raise InputError(f"{table.name}: found {len(frame):,} candidates; the most accepted is {ceilings.CANDIDATES:,}")
    for optional in ("group", "requires"):
        frame[optional] = frame[optional].fillna("") if optional in frame else ""
    position = {name: row for row, name in enumerate(frame["candidate"]) if isinstance(name, str)}
    uses = [name for name in spec.limits if name in frame]
    requires, faults = _prerequisites(table, frame["requires"].tolist(), position)
    faults += _groups_spelt_twice(table, frame["group"])
    faults += [
        f"{source.path}: limits.{name}: {table.name} has no such column; {suggest(name, [*uses, *table.labels])}"
        for name, limit in spec.limits.items()
        if name not in frame and not _is_removed(name, limit, source)
    ]
    faults += [
        f"{source.path}: {key}: no candidate is called {name!r}; {suggest(name, position)}"
        for key, names in (("include", spec.include), ("exclude", spec.exclude))
        for name in names
        if name not in position
    ]
    if table.faults or faults:
        raise InputError(*table.faults, *faults)
    groups = {str(name): rows.tolist() for name, rows in frame.groupby("group", sort=False).indices.items() if name}
    warnings = [*table.warnings, *_doubts(spec, table, uses, groups), *_replaced_limits(spec, source)]
    frame[uses] = frame[uses].fillna(0.0)
    return Candidates(frame[[*OWN_COLUMNS, *uses, *table.labels]], position, groups, requires), warnings


def _groups_spelt_twice(table: Table, groups: pd.Series) -> list[str]:
    """`plant` and `PLANT` may be one group or two, and the answer depends on which."""
    faults, spellings = [], dict[str, str]()
    for row, name in groups.reset_index(drop=True).drop_duplicates().items():
        first = spellings.setdefault("".join(name.casefold().split()), name)
        if first != name:
            faults.append(
                f"{table.place(row, 'group')}: found {name!r}, which differs from {first!r} only in letter case or "
                "spacing; spell them alike if they are one group, or else rename one"
            )
    return faults


def _is_removed(name: str, limit: Limit, source: ModelFile) -> bool:
    """Whether `false` takes away a limit that the base case has; any other name without a column is mistyped."""
    return limit.min is None and limit.max is None and name in (source.document.get("limits") or {})


def _columns(spec: PortfolioSpec) -> list[Column]:
    return [
        Column("candidate", required=True, unique=True),
        Column("value", "number", unit="money", required=True),
        Column("group"),
        Column("requires"),
        *(
            Column(name, "number", unit=_unit(limit, spec.currency), named_by_user=True)
            for name, limit in spec.limits.items()
        ),
    ]


def _unit(limit: Limit, currency: str) -> str | None:
    """The limit's unit as the reader takes it, with `money` for the currency."""
    typed = spelt(limit.unit, currency)
    unit = re.sub(r"[^\s/]+", lambda w: "money" if currency in (w[0], CURRENCY_SYMBOLS.get(w[0])) else w[0], typed)
    return unit or None


def _prerequisites(table: Table, cells: list[str], position: dict[str, int]) -> tuple[list[tuple[int, int]], list[str]]:
    pairs = []
    faults: list[str] = []
    for row, cell in enumerate(cells):
        for name in dict.fromkeys(_names_in(cell, position)):
            if name in position:
                pairs.append((row, position[name]))
            else:
                hint = suggest(name, position) if len(faults) < FAULTS_SHOWN else ""
                hint = "for none, leave the cell empty" if is_missing(name) or fold(name) == "none" else hint
                faults.append(f"{table.place(row, 'requires')}: no candidate is called {name!r}; {hint}")
    names = table.frame["candidate"].tolist()
    if pairs and (loop := find_loop((str(names[row]), names[needed]) for row, needed in pairs)):
        faults.append(f"{table.name}: column requires: the prerequisites go round in a loop: {loop}")
    return pairs, faults


def _names_in(cell: str, known: Container[str], separators: Sequence[str] = ("[;|]", ",", r"\s+")) -> list[str]:
    """The names in a cell. A name may itself hold a separator, so each is tried only where the one before fails."""
    if cell in known or not separators:
        return [cell]
    parts = [part.strip() for part in re.split(separators[0], cell) if part.strip()]
    if len(separators) == 1 and not all(part in known for part in parts):
        return [cell]
    return [name for part in parts for name in _names_in(part, known, separators[1:])]


def _doubts(spec: PortfolioSpec, table: Table, uses: list[str], groups: dict[str, list[int]]) -> list[str]:
    """What is allowed, but may not be meant."""
    doubts = []
    empty = table.frame[uses].isna()
    if empty.any(axis=None):
        column = empty.any().idxmax()
        first = table.place(int(empty[column].argmax()), column)
        doubts.append(f"{first}: a missing use of a limit counts as 0 ({empty.sum().sum():,} in the table)")
    if spec.choose == "exactly_one" and not groups:
        doubts.append(f"choose: exactly_one has no effect, as no candidate of {table.name} has a group")
    doubts += [
        f"{table.name}: column {label} holds numbers but limits nothing; to limit its total, add it under [limits]"
        for label in table.labels
        if pd.to_numeric(table.frame[label], errors="coerce").notna().all()
    ]
    return doubts


def _replaced_limits(spec: PortfolioSpec, source: ModelFile) -> list[str]:
    """An override in another form replaces a limit whole: `spend.min = 5` loses the max of `spend = 100`."""
    warnings = []
    for name, limit in spec.limits.items():
        with suppress(LookupError, TypeError, ValueError):
            base = Limit.model_validate(source.document["limits"][name], context={"currency": spec.currency})
            lost = [side for side in ("max", "min") if getattr(base, side) is not None and getattr(limit, side) is None]
            lost += ["unit"] if base.unit not in ("", spec.currency) and not limit.unit else []
            if lost and (limit.max is not None or limit.min is not None):
                parts = " and ".join(f"{side} = {getattr(base, side)!r}" for side in lost)
                warnings.append(f"limits.{name}: the override leaves this limit without the base case's {parts}")
    return warnings
