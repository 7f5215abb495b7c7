"""A proof, in ball arithmetic, that a box in (p, eigenvalue) holds exactly one exceptional point.

Let ``T = A(p) - eigenvalue mass``, and let ``B`` be ``T`` with one column replaced by a fixed
vector ``b``. Where ``B`` is regular, ``T x + f b = 0`` with ``x = 1`` in that column defines ``f``, and
``det T = -f det B``. The proof has two steps.

1. ``B`` is regular on the whole box. So the multiple eigenvalues in it are exactly the zeros of
   ``(f, df/deigenvalue)``, and each has a single eigenvector.
2. Krawczyk's operator for these two equations maps the box into its interior. So they have exactly one
   zero there, with a regular Jacobian: a Jordan block of size two and a square-root branch point.

Krawczyk's test on the Jordan chain itself would prove uniqueness only among nearby vectors.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import mpmath
import numpy as np
from flint import acb_mat, arb, ctx

from perturb.linalg.arrays import midpoints, to_balls
from perturb.linalg.pencil import BallMatrix, Pencil
from perturb.linalg.solve import PreciseSolver
from perturb.solvers.exceptional.approach import describe
from perturb.solvers.exceptional.refine import refine
from perturb.solvers.proof.bounds import within
from perturb.solvers.proof.box import Square, krawczyk
from perturb.solvers.proof.theorem import Proof
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_bits, working_digits
from perturb.support.limits import MAX_CERTIFIED_SIZE
from perturb.support.progress import progress
from perturb.support.tables import Described, Table

_EXTRA_DIGITS = (0, 20, 60, 140)


@dataclass(frozen=True)
class Certificate(Described):
    """A box proved to hold exactly one exceptional point, and no other multiple eigenvalue.

    All numbers are exact decimal strings. The real and the imaginary part each lie within the radius.

    Attributes
    ----------
    pe, eigenvalue : (str, str)
        The centre, as real and imaginary part.
    pe_radius, eigenvalue_radius : str
        Half the width of the box.
    proof : Proof, optional
        For an untruncated operator: the constants of the proof, and the parity that it is about.

    Examples
    --------
    >>> a0, a1 = [[0, 0], [0, 2]], [[0, 1], [-1, 0]]
    >>> perturb.pencil_exceptional_point(a0, a1, 0.9, 1, digits=6, certify=True).certificate.box
    'pe = 1.00000 ± 1e-5, eigenvalue = 1.00000 ± 1e-5'
    """

    pe: tuple[str, str]
    eigenvalue: tuple[str, str]
    pe_radius: str
    eigenvalue_radius: str
    proof: Proof | None = field(default=None, repr=False)

    @property
    def box(self) -> str:
        """The box in one line."""
        return "pe = {}, eigenvalue = {}".format(*_squares(self))

    def _description(self) -> Table:
        rows = [*zip(("pe", "eigenvalue"), map(str, _squares(self)), strict=True)]
        title = "Certified: this box holds exactly one exceptional point"
        if self.proof is None:
            return Table(["quantity", "value"], rows, title)
        return Table(
            ["quantity", "value"], rows + self.proof._claims(), f"{title} of the untruncated operator"
        )


@dataclass(frozen=True)
class OperatorCertificate(Certificate):
    """The certificate of an untruncated operator, which shows its ``proof`` in its repr and in JSON."""

    proof: Proof = field()


def require_certifiable(size: int) -> None:
    """Refuse a matrix too large for the dense products of the proof."""
    if size > MAX_CERTIFIED_SIZE:
        raise InputError("certify", f"a matrix of {size} rows is past the limit of {MAX_CERTIFIED_SIZE}")


def certify_matrix(pencil: Pencil, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> Certificate:
    """A proved box around a point that is right to so many digits, or AccuracyError.

    The box is one unit of the last digit wide on each side. If that is too wide for the proof, as it is
    with few digits or a close neighbour, a box with more digits is proved instead, inside the first.
    """
    require_certifiable(pencil.size)
    if not all(value.is_finite() for matrix in pencil.balls() for value in matrix.values):
        raise InputError(
            "certify",
            "needs entries that have proved enclosures: made of rationals, pi, roots, exp, log, sin and cos",
        )
    claimed = _squares(box_around(p, eigenvalue, digits))
    for extra in _EXTRA_DIGITS:
        centre = p, eigenvalue
        if extra:
            finer = refine(pencil, p, eigenvalue, digits + extra)
            centre = finer.pe, finer.eigenvalue
        box = box_around(*centre, digits + extra)
        if all(map(Square.holds, claimed, _squares(box))) and proves(pencil, box):
            return box
    where = describe(complex(p), complex(eigenvalue))
    raise AccuracyError(
        f"the point at {where} could not be certified, even in a box of {digits + extra} digits"
    )


def box_around(p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> Certificate:
    """The claim, not yet proved, that these mpmath numbers are right to their last digit."""
    pe, rate = Square.around(p, digits), Square.around(eigenvalue, digits)
    return Certificate(pe.centre, rate.centre, pe.radius, rate.radius)


def proves(pencil: Pencil, box: Certificate) -> bool:
    """Whether the two steps of the proof succeed for this box."""
    squares = _squares(box)
    with working_digits(2 * max(x.depth for x in squares) + 30), np.errstate(all="ignore"):
        centre = [x.middle() for x in squares]
        whole = [x.middle() + x.offsets() for x in squares]
        try:
            steps = iter(progress(range(3), "certificate"))
            next(steps)
            determinant = _ImplicitDeterminant(pencil, centre, whole)
            (values, _), (_, jacobian) = (
                determinant.at(*at) for _, at in zip(steps, (centre, whole), strict=True)
            )
        except (AccuracyError, ZeroDivisionError, np.linalg.LinAlgError):
            return False
        return bool(krawczyk(values, jacobian, squares) < 1)


def _squares(box: Certificate) -> tuple[Square, Square]:
    return Square(box.pe, box.pe_radius), Square(box.eigenvalue, box.eigenvalue_radius)


def _identity(size: int) -> Any:
    return acb_mat(BallMatrix.identity(size).to_flint())


def _norm(balls: Any) -> Any:
    """An upper bound on the largest modulus; AccuracyError rather than a comparison with NaN."""
    bounds = [abs(ball).upper() for ball in balls]
    if not all(bound.is_finite() for bound in bounds):
        raise AccuracyError("an enclosure is not finite")
    return max(bounds)


class _ImplicitDeterminant:
    """Enclosures of ``f`` and its derivatives. Making one proves step 1, or raises AccuracyError."""

    def __init__(self, pencil: Pencil, centre: list[Any], whole: list[Any]) -> None:
        self._pencil, self._mass = pencil, pencil.balls()[-1]
        left, sizes, right = np.linalg.svd(
            (pencil.at(complex(centre[0])) - complex(centre[1]) * pencil.mass).toarray()
        )
        self._column = int(np.argmax(abs(right[-1])))
        null = left[:, -1] / left[np.argmax(abs(left[:, -1])), -1]
        # As large as the other columns, so that the proof does not depend on units.
        self._border = to_balls((null.real if abs(null.imag).max() < 0.01 else null) * (sizes[0] or 1))
        middle, wide = self._bordered(*centre), self._bordered(*whole)
        self._solver = PreciseSolver(middle)
        floats = middle.to_sparse().toarray()
        if np.linalg.cond(floats) < 1e12:
            bits, inverse = 64, acb_mat(np.linalg.inv(floats).tolist())
        else:
            bits = ctx.prec
            inverse = acb_mat(middle.to_flint()).solve(_identity(pencil.size), algorithm="approx").mid()
        # With |1 - inverse B| <= defect < 1 in the maximum norm, B is regular and
        # |B^-1 r| <= |inverse r| / (1 - defect).
        dense = acb_mat(wide.to_flint())
        with working_bits(bits):
            defect = _norm(sum(map(abs, row)) for row in (_identity(pencil.size) - inverse * dense).tolist())
        if not defect < 1:
            raise AccuracyError("the bordered matrix may be singular in the box")
        self._inverse, self._margin = inverse, 1 - defect

    def _bordered(self, p: Any, eigenvalue: Any) -> BallMatrix:
        full = self._pencil.ball_at(p) - self._mass * eigenvalue
        keep, rows = full.cols != self._column, np.arange(full.size)
        kept = BallMatrix(full.size, full.rows[keep], full.cols[keep], full.values[keep])
        return kept + BallMatrix(full.size, rows, np.full(full.size, self._column), self._border)

    def at(self, p: Any, eigenvalue: Any) -> tuple[Any, Any]:
        """``(f, f_e)`` and their Jacobian in ``(p, e)``, enclosed over the given balls inside the box."""
        a, a1, mass = self._pencil.ball_at(p), self._pencil.ball_at(p, 1), self._mass
        matrix = self._bordered(p, eigenvalue)

        def solve(b: np.ndarray) -> tuple[np.ndarray, Any]:
            """``x`` and ``f`` with ``T x + f border = b``, and ``x = 0`` in the replaced column."""
            z = self._solver.solve(midpoints(b))
            error = self._inverse * acb_mat(len(b), 1, list(b - matrix @ z))
            radius = (_norm(error.entries()) / self._margin).upper()
            z = z + within(radius)
            f, z[self._column] = z[self._column], arb(0)
            return z, f

        unit = to_balls(1.0 * (np.arange(matrix.size) == self._column))
        x, f = solve((mass @ unit) * eigenvalue - a @ unit)
        x = x + unit
        # Each right-hand side is a derivative of T x + f border = 0.
        x_e, f_e = solve(mass @ x)
        x_p, f_p = solve(-(a1 @ x))
        f_ee = solve(2 * (mass @ x_e))[1]
        f_ep = solve(mass @ x_p - a1 @ x_e)[1]
        return acb_mat([[f], [f_e]]), acb_mat([[f_p, f_e], [f_ep, f_ee]])
