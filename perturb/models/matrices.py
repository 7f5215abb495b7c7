"""A user's own matrices: exceptional points and series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from perturb.exceptional.certificate import require_certifiable
from perturb.exceptional.point import ExceptionalPoint, as_point, certified
from perturb.exceptional.refine import refine
from perturb.exceptional.search import ExceptionalPoints, Window, pencil_points, positive
from perturb.linalg.exact import MatrixLike, complex_ball, exact_pencil
from perturb.series.confirm import sizes
from perturb.series.pencils import pencil_branches
from perturb.series.result import Series
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, exact
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_FAMILY_SIZE, MAX_SERIES_ROWS
from perturb.support.types import Complex, Real


@isolated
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
        Square numpy, scipy, sympy or mpmath matrices, nested lists, or .npy, Matrix Market or text
        files. A decimal is exact, and a float stands for the decimal it prints as.
    p, eigenvalue : complex
        The guess, which may be rough.
    digits : int
        Significant digits of each part of the result.
    certify : bool
        Prove in ball arithmetic that exactly one exceptional point lies in a box around the result.

    Returns
    -------
    ExceptionalPoint
        Its ``pe`` holds p.

    Raises
    ------
    AccuracyError
        If the eigenvalues only cross, no point is near the guess, or the proof fails.

    Examples
    --------
    The first double point of Mathieu's equation:

    >>> a0 = np.diag([(2 * k) ** 2 for k in range(20)])
    >>> a1 = np.eye(20, k=1) + np.eye(20, k=-1)
    >>> a1[1, 0] = 2
    >>> perturb.pencil_exceptional_point(a0, a1, 1.5j, 2, digits=20)
    ExceptionalPoint(pe=1.4687686137851419923j, eigenvalue=2.0886989027496954074)
    """
    digits = digit_count(digits)
    source = exact_pencil(a0, a1)
    pencil = source.pencil()
    point = as_point(refine(pencil, p, eigenvalue, digits), source)
    return certified(pencil, point) if certify else point


@isolated
def pencil_exceptional_points(
    a0: MatrixLike,
    a1: MatrixLike,
    *,
    p_max: Real,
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
        As for `pencil_exceptional_point`, of size at most 1500.
    p_max : float
        The search covers real ``0 < p <= p_max``.
    lambda_max : float, optional
        Keep to eigenvalues whose real part is at most this. By default all are searched.
    digits : int
        Significant digits of each part of each result.
    complex_p : bool
        Search the disk ``0 < |p| <= p_max`` instead.
    certify : bool
        Prove each point in ball arithmetic. That there are no others is checked but not proved.

    Returns
    -------
    ExceptionalPoints
        A sequence of `ExceptionalPoint`, whose ``pe`` holds p.

    Raises
    ------
    AccuracyError
        If part of the window cannot be settled: three eigenvalues meet, or two are equal for all p.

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
    digits = digit_count(digits)
    ceiling = np.inf if lambda_max is None else exact(lambda_max, "lambda_max")
    window = Window(positive(p_max, "p_max", 1e-100, 1e100), ceiling, bool(complex_p))
    source = exact_pencil(a0, a1)
    if source.a0.size > MAX_FAMILY_SIZE:
        raise InputError("a0", f"has size {source.a0.size}, past the limit of {MAX_FAMILY_SIZE} for a search")
    if not certify:
        return pencil_points(source, window, digits)
    require_certifiable(source.a0.size)
    found, pencil = pencil_points(source, window, digits), source.pencil()
    return replace(found, points=tuple(certified(pencil, point) for point in found))


@isolated
def pencil_series(
    a0: MatrixLike, a1: MatrixLike, *, order: int, near: Complex | None = None, digits: int = 15
) -> tuple[Series, ...]:
    """The series in p of the eigenvalues of ``a0 + p a1`` that leave one eigenvalue of ``a0``.

    Parameters
    ----------
    a0, a1 : matrix or path
        Square numpy, scipy, sympy or mpmath matrices, nested lists, or .npy, Matrix Market or text files,
        with at most 200 rows. A float stands for the decimal it prints as. The chosen eigenvalue of ``a0``
        must have as many eigenvectors as its multiplicity.
    order : int
        The highest power of p, at most 300.
    near : complex, optional
        Take the eigenvalue of ``a0`` nearest to this; by default the one with the lowest real part.
    digits : int
        Significant digits that are right in every coefficient that is not exact, and in the radius.

    Returns
    -------
    tuple of Series
        One for each branch, ordered by their first differing coefficient. With real rational matrices, a
        branch whose coefficients are fractions has them exactly, unless they run past 4,000 digits.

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
    order, digits = sizes(order, digits)
    if near is not None:
        complex_ball(near, "near")
    source = exact_pencil(a0, a1)
    if source.a0.size > MAX_SERIES_ROWS:
        raise InputError("a0", f"has {source.a0.size} rows, past the limit of {MAX_SERIES_ROWS} for a series")
    return pencil_branches(source, order, near, digits)
