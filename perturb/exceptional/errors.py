"""The two ways in which a refinement fails."""

from perturb.support.errors import AccuracyError


class CrossingError(AccuracyError):
    """The two eigenvalues meet, but only cross: their gap closes linearly, not as a square root.

    Examples
    --------
    >>> perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[1, 0], [0, -1]], 0.9, 1)
    Traceback (most recent call last):
    perturb.CrossingError: the eigenvalues only cross at p = 1, eigenvalue 1...
    """

    __module__ = "perturb"


class NoConvergenceError(AccuracyError):
    """No exceptional point was reached from the guess.

    Examples
    --------
    >>> perturb.pencil_exceptional_point([[0, 0], [0, 2]], [[1, 0], [0, 1]], 0.9, 1)
    Traceback (most recent call last):
    perturb.NoConvergenceError: the refinement did not converge...
    """

    __module__ = "perturb"


# doctest passes over a class that names another module.
__test__ = {kind.__name__: kind for kind in (CrossingError, NoConvergenceError)}
