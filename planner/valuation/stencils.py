"""Finite differences on uneven nodes, as sparse matrices."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from planner.arrays import FloatArray


class Axis:
    """The first and second derivatives along ascending `nodes`. Each is zero at an end that it would reach past.

    Each is a sparse (nodes, nodes) matrix, to be applied to the values at the nodes.
    """

    def __init__(self, nodes: FloatArray) -> None:
        self.nodes = nodes
        self.central, self.second = self._three_point(-1, 1)
        steps = np.diff(nodes)
        self.step = np.maximum(np.append(steps, 0), np.append(0, steps))
        self.forward = self._three_point(1, 2)[0] + self._two_point(len(nodes) - 2, 1)
        self.backward = self._three_point(-1, -2)[0] + self._two_point(1, -1)

    def _three_point(self, one: int, other: int) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Both derivatives of the parabola through each node and those at the offsets `one` and `other`."""
        size = len(self.nodes)
        rows = np.arange(-min(0, one, other), size - max(0, one, other))
        a, b = self.nodes[rows + one] - self.nodes[rows], self.nodes[rows + other] - self.nodes[rows]
        places = np.tile(rows, 3), np.concatenate([rows, rows + one, rows + other])
        first = np.concatenate([-(a + b) / (a * b), b / (a * (b - a)), a / (b * (a - b))])
        second = np.concatenate([2 / (a * b), 2 / (a * (a - b)), 2 / (b * (b - a))])
        return sparse.csr_array((first, places), (size, size)), sparse.csr_array((second, places), (size, size))

    def _two_point(self, row: int, offset: int) -> sparse.csr_array:
        weight = 1 / (self.nodes[row + offset] - self.nodes[row])
        return sparse.csr_array(([-weight, weight], ([row, row], [row, row + offset])), (len(self.nodes),) * 2)

    def generator(self, *, drift: FloatArray, variance: FloatArray) -> sparse.csr_array:
        """`drift × d/dx + ½ variance × d²/dx²`, to second order.

        Differences are central as far as the variance keeps them from oscillating, and upwind for the rest.
        `drift` and `variance` are by node, in x and in x² a year. The result is (nodes, nodes), in 1/year.
        """
        central = np.sign(drift) * np.minimum(np.abs(drift), variance / self.step)
        central[[0, -1]] = 0
        upwind = drift - central
        terms = (
            (variance / 2, self.second),
            (central, self.central),
            (np.maximum(upwind, 0), self.forward),
            (np.minimum(upwind, 0), self.backward),
        )
        return sparse.csr_array(sum(scale_rows(weight, matrix) for weight, matrix in terms))


def scale_rows(weights: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """`diag(weights) @ matrix`, in a third of the time."""
    entries = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape, copy=True)


def solve_narrow(matrix: sparse.csr_array, right: FloatArray) -> FloatArray:
    """Solve a system whose entries lie near the diagonal, with its rows scaled alike.

    `matrix` is (n, n) and `right` is (n,). Banded LU takes about n × bandwidth² steps.
    """
    matrix.eliminate_zeros()
    entries, scale = matrix.tocoo(), 1 / np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    offsets = entries.row - entries.col
    lower, upper = max(int(offsets.max()), 0), max(int(-offsets.min()), 0)
    bands = np.zeros((lower + upper + 1, len(right)), order="F")
    bands[upper + offsets, entries.col] = entries.data * scale[entries.row]
    return np.asarray(solve_banded((lower, upper), bands, right * scale, overwrite_ab=True, check_finite=False))
