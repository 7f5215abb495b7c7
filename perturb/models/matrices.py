"""Exceptional points of a user's own matrices."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from perturb.exceptional.certificate import certified
from perturb.exceptional.point import ExceptionalPoint
from perturb.exceptional.refine import refine
from perturb.linalg.exact import exact_pencil
from perturb.support.inputs import digit_count


def pencil_exceptional_point(
    a0: Any, a1: Any, p: Any, eigenvalue: Any, *, digits: int = 15, certify: bool = False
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
    point = replace(refine(pencil, p, eigenvalue, digits), source=source)
    return certified(pencil, point) if certify else point
