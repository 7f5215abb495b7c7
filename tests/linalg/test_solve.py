"""Linear systems solved to many digits."""

import numpy as np
import pytest
from flint import acb, arb

from perturb import AccuracyError
from perturb.linalg.pencil import BallMatrix
from perturb.linalg.solve import PreciseSolver

pytestmark = pytest.mark.usefixtures("many_digits")


@pytest.mark.parametrize(
    ("size", "factor"), [(5, 1), (5, acb(1, 2)), (25, 1), (25, acb(1, 2)), (5, arb(2) ** -1400)]
)
def test_precise_solver_on_hilbert_matrices(size, factor):
    """Size 25 has a condition number of 1e36, far past what float64 factors can refine."""
    rows, cols = np.indices((size, size)).reshape(2, -1)
    matrix = BallMatrix(size, rows, cols, np.array([arb(1) / int(k + 1) for k in rows + cols]))
    x = np.array([arb(k + 1) * factor for k in range(size)])
    found = PreciseSolver(matrix).solve(matrix @ x)
    assert all(abs(a / b - 1) < 10.0 ** (1.5 * size - 128) for a, b in zip(found, x, strict=True))


def test_precise_solver_refuses_a_singular_matrix():
    rows, cols = np.indices((2, 2)).reshape(2, -1)
    with pytest.raises(AccuracyError, match="singular"):
        PreciseSolver(BallMatrix(2, rows, cols, np.full(4, arb(1)))).solve(np.array([arb(1), arb(2)]))
