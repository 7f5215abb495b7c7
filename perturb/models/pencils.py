"""The short form of `MatrixModel`, for ``a0 + p a1``."""

from __future__ import annotations

from perturb.files.arguments import MatrixLike
from perturb.models.matrices import MatrixModel
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.search import ExceptionalPoints
from perturb.solvers.series.result import Series
from perturb.support.types import Complex, Real


def pencil_exceptional_point(
    a0: MatrixLike,
    a1: MatrixLike,
    p: Complex,
    eigenvalue: Complex,
    *,
    digits: int = 15,
    certify: bool = False,
) -> ExceptionalPoint:
    """The exceptional point of the matrix ``a0 + p a1`` that is nearest to a guess.

    Parameters
    ----------
    a0, a1 : matrix or path
        As for `MatrixModel`.
    p, eigenvalue, digits, certify
        As for `MatrixModel.exceptional_point`.

    Returns
    -------
    ExceptionalPoint

    Examples
    --------
    The first double point of Mathieu's equation:

    >>> a0 = np.diag([(2 * k) ** 2 for k in range(20)])
    >>> a1 = np.eye(20, k=1) + np.eye(20, k=-1)
    >>> a1[1, 0] = 2
    >>> perturb.pencil_exceptional_point(a0, a1, 1.5j, 2, digits=20)
    ExceptionalPoint(pe=1.4687686137851419923j, eigenvalue=2.0886989027496954074)
    """
    return MatrixModel([a0, a1]).exceptional_point(p, eigenvalue, digits=digits, certify=certify)


def pencil_exceptional_points(
    a0: MatrixLike,
    a1: MatrixLike,
    *,
    p_max: Real,
    p_min: Real = 0,
    centre: Complex | None = None,
    lambda_max: Real | None = None,
    digits: int = 15,
    complex_p: bool = False,
    certify: bool = False,
) -> ExceptionalPoints:
    """All exceptional points of the matrix ``a0 + p a1`` in a window, with no initial guess.

    Plain crossings are left out.

    Parameters
    ----------
    a0, a1 : matrix or path
        As for `MatrixModel`.
    p_max, p_min, centre, lambda_max, digits, complex_p, certify
        As for `MatrixModel.exceptional_points`.

    Returns
    -------
    ExceptionalPoints

    Examples
    --------
    Mathieu's equation has one pair of double points in ``|q| <= 3``:

    >>> a0 = np.diag([(2 * k) ** 2 for k in range(12)])
    >>> a1 = np.eye(12, k=1) + np.eye(12, k=-1)
    >>> a1[1, 0] = 2
    >>> points = perturb.pencil_exceptional_points(a0, a1, p_max=3, complex_p=True, digits=8)
    >>> points[1]
    ExceptionalPoint(pe=1.4687686j, eigenvalue=2.0886989)
    """
    return MatrixModel([a0, a1]).exceptional_points(
        p_max=p_max,
        p_min=p_min,
        centre=centre,
        lambda_max=lambda_max,
        digits=digits,
        complex_p=complex_p,
        certify=certify,
    )


def pencil_series(
    a0: MatrixLike, a1: MatrixLike, *, order: int, near: Complex | None = None, digits: int = 15
) -> tuple[Series, ...]:
    """The series in p of the eigenvalues of ``a0 + p a1`` that leave one eigenvalue of ``a0``.

    Parameters
    ----------
    a0, a1 : matrix or path
        As for `MatrixModel`.
    order, near, digits
        As for `MatrixModel.eigenvalue_series`.

    Returns
    -------
    tuple of Series

    Examples
    --------
    Mathieu's characteristic value a0(q):

    >>> a0 = np.diag([(2 * k) ** 2 for k in range(20)])
    >>> a1 = np.eye(20, k=1) + np.eye(20, k=-1)
    >>> a1[1, 0] = 2
    >>> (lowest,) = perturb.pencil_series(a0, a1, order=8)
    >>> lowest.coefficients
    (0, 0, -1/2, 0, 7/128, 0, -29/2304, 0, 68687/18874368)
    >>> round(float(lowest.radius.value), 10)
    1.4687686138
    """
    return MatrixModel([a0, a1]).eigenvalue_series(order=order, near=near, digits=digits)
