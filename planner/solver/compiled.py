"""A linear Pyomo model as arrays, whose rows and columns are looked up by the model's own names."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from planner.arrays import FloatArray, IntArray


class Affine(NamedTuple):
    """Linear expressions, one a row: `matrix @ x + offset`."""

    matrix: Any
    offset: FloatArray

    def at(self, x: FloatArray) -> FloatArray:
        """Their values."""
        return np.asarray(self.matrix @ x + self.offset)


class Compiled:
    """The constraints of `model`, as `low <= body.at(x) <= high`. Variables' bounds are left to the caller.

    `columns[name]` has the positions in `x` of a variable, with an axis for each of its sets, and `rows[name]` those
    of a constraint. Both follow the order of declaration.
    """

    def __init__(self, model: Any) -> None:
        self.columns: dict[str, IntArray] = {}
        self._column_of: dict[int, int] = {}
        for variable in model.component_objects(pyo.Var):
            shape = [len(axis) for axis in variable.index_set().subsets()]
            self.columns[variable.name] = len(self._column_of) + np.arange(len(variable)).reshape(shape)
            for index in variable.index_set():
                self._column_of[id(variable[index])] = len(self._column_of)
        self.width = len(self._column_of)

        self.rows: dict[str, IntArray] = {}
        constraints: list[Any] = []
        for family in model.component_objects(pyo.Constraint, active=True):
            self.rows[family.name] = len(constraints) + np.arange(len(family))
            constraints += family.values()
        self._row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
        self.body = self.affine(constraint.body for constraint in constraints)
        self.low = np.array([-np.inf if each.lb is None else each.lb for each in constraints], dtype=float)
        self.high = np.array([np.inf if each.ub is None else each.ub for each in constraints], dtype=float)

    def rows_of(self, constraints: Iterable[Any]) -> IntArray:
        """The rows of single constraints."""
        return np.array([self._row_of[id(constraint)] for constraint in constraints], dtype=np.intp)

    def affine(self, expressions: Iterable[Any]) -> Affine:
        """Any linear expressions of the model's variables. Raises ValueError for one that is not linear."""
        starts, offset = [0], []
        columns: list[int] = []
        values: list[float] = []
        for expression in expressions:
            terms = generate_standard_repn(expression, quadratic=False)
            if not terms.is_linear():
                raise ValueError(f"not linear: {expression}")
            columns += [self._column_of[id(variable)] for variable in terms.linear_vars]
            values += terms.linear_coefs
            starts.append(len(columns))
            offset.append(terms.constant)
        matrix = sparse.csr_array((values, columns, starts), shape=(len(offset), self.width), dtype=float)
        matrix.eliminate_zeros()
        return Affine(matrix, np.array(offset, dtype=float))


def magnify_small_rows(model: Any) -> None:
    """Multiply each constraint that has a tiny coefficient by a power of ten: solvers read one below 1e-9 as zero."""
    for row in model.component_data_objects(pyo.Constraint):
        sizes = [abs(each) for each in generate_standard_repn(row.body).linear_coefs if each]
        if sizes and min(sizes) < 1e-6:
            factor = 10.0 ** min(-math.floor(math.log10(min(sizes))), 9 - math.ceil(math.log10(max(sizes))))
            low, high = (None if side is None else factor * side for side in (row.lb, row.ub))
            row.set_value(factor * row.body == low if row.equality else (low, factor * row.body, high))
