"""The Pyomo model that shares a budget: one point on each technology's piecewise linear value curve.

The curves need not be concave (a little funding may be worse than none), so each piece has a binary.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from planner.arrays import FloatArray


@dataclass(frozen=True)
class Piece:
    """A straight stretch of one technology's curve, which starts at (`research`, `value`)."""

    technology: str
    research: float
    value: float
    width: float = 0.0
    rise: float = 0.0


def pieces_of(technology: str, levels: FloatArray, values: FloatArray, *, joined: bool) -> list[Piece]:
    """The least funding, and whatever beats all lower funding: stretches if `joined`, else the levels alone."""
    records = 1 + np.flatnonzero(values[1:] > np.maximum.accumulate(values)[:-1] * (1 + 1e-9))
    starts = records - 1 if joined else records
    return [Piece(technology, levels[0], values[0])] + [
        Piece(technology, levels[i], values[i], levels[j] - levels[i], values[j] - values[i])
        for i, j in zip(starts, records, strict=True)
    ]


def build(pieces: Sequence[Piece], budget: float) -> pyo.ConcreteModel:
    """`chosen[k, c]` picks piece c of technology k, and `along[k, c]` is the share of its width that is funded."""
    indexed = {(piece.technology, number): piece for number, piece in enumerate(pieces)}
    model = pyo.ConcreteModel(name="research")
    model.technologies = pyo.Set(initialize=list(dict.fromkeys(piece.technology for piece in pieces)))
    model.pieces = pyo.Set(initialize=list(indexed), dimen=2)
    model.chosen = pyo.Var(model.pieces, domain=pyo.Binary)
    model.along = pyo.Var(model.pieces, bounds=(0, 1))
    choose_one_piece(model)
    stay_on_the_piece(model)
    limit_research(model, indexed, budget)
    maximise_value(model, indexed)
    return model


def choose_one_piece(model: pyo.ConcreteModel) -> None:
    """For each technology k: the sum over its pieces c of chosen[k, c] = 1."""
    model.one_piece = pyo.Constraint(model.technologies, rule=lambda m, k: sum(m.chosen[k, :]) == 1)


def stay_on_the_piece(model: pyo.ConcreteModel) -> None:
    """For each piece: along[k, c] <= chosen[k, c]."""
    model.on_piece = pyo.Constraint(model.pieces, rule=lambda m, k, c: m.along[k, c] <= m.chosen[k, c])


def limit_research(model: pyo.ConcreteModel, pieces: Mapping[tuple[str, int], Piece], budget: float) -> None:
    """The sum over pieces of research * chosen + width * along <= budget, in thousandths of the budget."""
    unit = budget / 1000
    spent = sum(p.research / unit * model.chosen[c] + p.width / unit * model.along[c] for c, p in pieces.items())
    model.budget = pyo.Constraint(expr=spent <= 1000)


def maximise_value(model: pyo.ConcreteModel, pieces: Mapping[tuple[str, int], Piece]) -> None:
    """Maximise the sum over pieces of value * chosen + rise * along, in thousandths of the highest value."""
    unit = max(piece.value + piece.rise for piece in pieces.values()) / 1000 or 1.0
    worth = sum(p.value / unit * model.chosen[c] + p.rise / unit * model.along[c] for c, p in pieces.items())
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)


def chosen_levels(model: pyo.ConcreteModel, pieces: Sequence[Piece]) -> list[float]:
    """The funding of each technology in a solved model."""
    return [
        float(piece.research + piece.width * np.clip(model.along[c].value, 0, 1))
        for c, piece in zip(model.pieces, pieces, strict=True)
        if model.chosen[c].value > 0.5
    ]
