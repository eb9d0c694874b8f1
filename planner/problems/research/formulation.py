"""The Pyomo model that shares a budget: one point on each technology's piecewise linear value curve.

The curves need not be concave (a little funding may be worse than none), so each piece has a binary.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from planner.valuation.finance import FloatArray


@dataclass(frozen=True)
class Piece:
    """A straight stretch of one technology's curve, which starts at (`research`, `value`)."""

    technology: int
    research: float
    value: float
    width: float = 0.0
    rise: float = 0.0


def pieces_of(technology: int, levels: FloatArray, values: FloatArray, *, joined: bool) -> list[Piece]:
    """The least funding, and whatever beats all lower funding: stretches if `joined`, else the levels alone."""
    records = 1 + np.flatnonzero(values[1:] > np.maximum.accumulate(values)[:-1] * (1 + 1e-9))
    starts = records - 1 if joined else records
    return [Piece(technology, levels[0], values[0])] + [
        Piece(technology, levels[i], values[i], levels[j] - levels[i], values[j] - values[i])
        for i, j in zip(starts, records, strict=True)
    ]


def build(pieces: Sequence[Piece], budget: float) -> pyo.ConcreteModel:
    """`chosen[c]` picks piece c, and `along[c]` is the share of its width that is funded."""
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(range(len(pieces)), domain=pyo.Binary)
    model.along = pyo.Var(range(len(pieces)), bounds=(0, 1))
    choose_one_piece(model, pieces)
    stay_on_the_piece(model, pieces)
    limit_research(model, pieces, budget)
    maximise_value(model, pieces)
    return model


def choose_one_piece(model: pyo.ConcreteModel, pieces: Sequence[Piece]) -> None:
    """For each technology: sum of chosen[c] over its pieces c = 1."""
    model.one_piece = pyo.Constraint(
        sorted({piece.technology for piece in pieces}),
        rule=lambda m, t: sum(m.chosen[c] for c, piece in enumerate(pieces) if piece.technology == t) == 1,
    )


def stay_on_the_piece(model: pyo.ConcreteModel, pieces: Sequence[Piece]) -> None:
    """For each piece c: along[c] <= chosen[c]."""
    model.on_piece = pyo.Constraint(range(len(pieces)), rule=lambda m, c: m.along[c] <= m.chosen[c])


def limit_research(model: pyo.ConcreteModel, pieces: Sequence[Piece], budget: float) -> None:
    """Sum of research[c] * chosen[c] + width[c] * along[c] <= budget, in thousandths of the budget."""
    unit = budget / 1000
    spent = sum(p.research / unit * model.chosen[c] + p.width / unit * model.along[c] for c, p in enumerate(pieces))
    model.budget = pyo.Constraint(expr=spent <= 1000)


def maximise_value(model: pyo.ConcreteModel, pieces: Sequence[Piece]) -> None:
    """Sum of value[c] * chosen[c] + rise[c] * along[c], in thousandths of the highest value."""
    unit = max(piece.value + piece.rise for piece in pieces) / 1000 or 1.0
    worth = sum(p.value / unit * model.chosen[c] + p.rise / unit * model.along[c] for c, p in enumerate(pieces))
    model.worth = pyo.Objective(expr=worth, sense=pyo.maximize)


def chosen_levels(model: pyo.ConcreteModel, pieces: Sequence[Piece]) -> list[float]:
    """The funding of each technology in a solved model."""
    return [
        float(piece.research + piece.width * np.clip(model.along[c].value, 0, 1))
        for c, piece in enumerate(pieces)
        if model.chosen[c].value > 0.5
    ]
