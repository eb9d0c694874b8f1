"""A linear programme given as arrays, for a search that solves it thousands of times with small changes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from planner.arrays import FloatArray, IntArray
from planner.errors import PlannerError
from planner.solver.highs import new_highs, run

Bounds = tuple[FloatArray, FloatArray]
_STATUS = highspy.HighsModelStatus
_PAUSE = 10_000  # iterations, about half a second of a year's dispatch. Unlike a clock, it keeps runs repeatable
_MOST_PAUSES = 500  # only a guard against cycling


class SolverError(PlannerError):
    """HiGHS gave no answer, which says nothing of whether there is one."""


class Vertex(NamedTuple):
    """An optimum. `duals` is what the objective gains when a row's binding side rises by one."""

    values: FloatArray
    duals: FloatArray


class RepeatedProgramme:
    """Minimises `cost @ x` over `rows[0] <= matrix @ x <= rows[1]`, starting each solve from the last one's basis."""

    def __init__(self, matrix: Any, rows: Bounds, **settings: Any) -> None:
        """`settings` are HiGHS's own options."""
        self._highs = new_highs(presolve="off", simplex_iteration_limit=_PAUSE, **settings)
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._highs.addVars(len(self._columns), np.zeros(len(self._columns)), np.zeros(len(self._columns)))
        matrix = matrix.tocsr()
        added = self._highs.addRows(matrix.shape[0], *rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        if added == highspy.HighsStatus.kError:
            raise SolverError("the solver cannot take this model: its figures differ too much in size")

    def set_coefficients(self, rows: IntArray, columns: IntArray, values: FloatArray) -> None:
        """Change single entries of the matrix."""
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            self._highs.changeCoeff(row, column, value)

    def set_sides(self, rows: IntArray, sides: Bounds) -> None:
        """Change the bounds of some rows."""
        for row, low, high in zip(rows.tolist(), sides[0].tolist(), sides[1].tolist(), strict=True):
            self._highs.changeRowBounds(row, low, high)

    @property
    def basis(self) -> Any:
        """The last solve's basis. Set it to start from an earlier one."""
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    @property
    def reduced_costs(self) -> FloatArray:
        """Those of the last optimum, by column."""
        return np.array(self._highs.getSolution().col_dual)

    def solve(self, cost: FloatArray, columns: Bounds, *, check: Callable[[], None] = lambda: None) -> Vertex | None:
        """The optimum within the bounds `columns`, or None if the programme is proven to have no solution.

        Any answer but an optimum is checked by a second attempt, from no basis. Raises SolverError if that fails.
        A long solve pauses now and then, so that Ctrl-C is seen, and calls `check`, which may raise to end it.
        """
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, *columns)
        for _ in range(2):
            for _ in range(_MOST_PAUSES):
                if (status := run(self._highs)) != _STATUS.kIterationLimit:
                    break
                check()
            if status == _STATUS.kOptimal:
                found = self._highs.getSolution()
                return Vertex(np.array(found.col_value), np.array(found.row_dual))
            self._highs.clearSolver()
        if status == _STATUS.kInfeasible:
            return None
        raise SolverError(f"the solver failed: {self._highs.modelStatusToString(status)}")
