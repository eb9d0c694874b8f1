"""A linear programme given as arrays, for a search that solves it thousands of times with small changes."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from planner.errors import PlannerError
from planner.valuation.finance import FloatArray

Bounds = tuple[FloatArray, FloatArray]
_STATUS = highspy.HighsModelStatus


class Vertex(NamedTuple):
    """An optimum. `duals` is what the objective gains when a row's binding side rises by one."""

    values: FloatArray
    duals: FloatArray


class RepeatedProgramme:
    """Minimises `cost @ x` over `rows[0] <= matrix @ x <= rows[1]`, starting each solve from the last one's basis."""

    def __init__(self, matrix: Any, rows: Bounds) -> None:
        self._highs = highspy.Highs()
        for name, setting in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._highs.setOptionValue(name, setting)
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._highs.addVars(len(self._columns), np.zeros(len(self._columns)), np.zeros(len(self._columns)))
        matrix = matrix.tocsr()
        added = self._highs.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        if added == highspy.HighsStatus.kError:
            raise PlannerError("the solver cannot take this model: its figures differ too much in size")

    def set_coefficients(self, rows: list[int], columns: list[int], values: list[float]) -> None:
        """Change single entries of the matrix."""
        for row, column, value in zip(rows, columns, values, strict=True):
            self._highs.changeCoeff(row, column, value)

    def set_ceiling(self, row: int, ceiling: float) -> None:
        """Bound one row from above only."""
        self._highs.changeRowBounds(row, -np.inf, ceiling)

    def solve(self, cost: FloatArray, columns: Bounds) -> Vertex | None:
        """The optimum within the bounds `columns`; None if a second attempt, from nothing, finds none either."""
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, *columns)
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == _STATUS.kOptimal:
                found = self._highs.getSolution()
                return Vertex(np.array(found.col_value), np.array(found.row_dual))
            self._highs.clearSolver()
        return None
