"""The ways in which a refinement or a search fails."""

from collections.abc import Sequence
from typing import Any

from perturb.support.errors import AccuracyError


class CrossingError(AccuracyError):
    """The two eigenvalues meet, but only cross: they do not branch. They may still form a Jordan block.

    Examples
    --------
    >>> perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[1, 0], [0, -1]], 0.9, 1)
    Traceback (most recent call last):
    perturb.CrossingError: the eigenvalues only cross at p = 1, eigenvalue 1...
    """

    __module__ = "perturb"
    _p: complex  # where they cross


class NoConvergenceError(AccuracyError):
    """No exceptional point was reached from the guess.

    Examples
    --------
    >>> perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[1, 0], [0, 1]], 0.9, 1)
    Traceback (most recent call last):
    perturb.NoConvergenceError: the refinement did not converge...
    """

    __module__ = "perturb"


class SearchError(AccuracyError):
    """Part of a window could not be settled. The message names it.

    Attributes
    ----------
    points : sequence of ExceptionalPoint
        Those found in the rest of the window.
    regions : tuple of (complex, float)
        The centre and the radius of each disk of the parameter that may hold further points.

    Examples
    --------
    The matrix has a pole at p = 2:

    >>> import sympy
    >>> p = sympy.Symbol("p")
    >>> try:
    ...     perturb.MatrixModel(sympy.Matrix([[0, 1], [-1, 2 / (2 - p)]]), p).exceptional_points(p_max=2.5)
    ... except perturb.SearchError as error:
    ...     print(float(error.points[0].p), round(error.regions[0][0].real, 2))
    1.0 2.0
    """

    __module__ = "perturb"

    def __init__(
        self, message: str, points: Sequence[Any] = (), regions: Sequence[tuple[complex, float]] = ()
    ) -> None:
        super().__init__(message)
        self.points, self.regions = points, tuple(regions)


def crossing(where: str, p: complex, digits: int, is_defective: bool) -> CrossingError:
    """The error for eigenvalues that meet without branching."""
    block = "they form a Jordan block there, but " if is_defective else ""
    error = CrossingError(
        f"the eigenvalues only cross at {where}: {block}to {digits} digits they do not branch"
    )
    error._p = p
    return error


# doctest passes over a class that names another module.
__test__ = {kind.__name__: kind for kind in (CrossingError, NoConvergenceError, SearchError)}
