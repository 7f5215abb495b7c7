"""The eigenvalues of a user's matrices in float64, however many scales they span.

Float64 rounds all eigenvalues to the size of the largest. So beside an entry of 1e13, as a penalty makes, it
cannot see those of size 1. Each scale therefore gets a *view*: the same eigenproblem, multiplied once at
high precision by ``(A + scale mass)^-1``. Larger eigenvalues look infinite in it, as do those of a singular
mass. Each eigenvalue is read from the view of its own scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy.linalg
from flint import arb

from perturb.linalg.arrays import log10
from perturb.linalg.balance import balancing_exponents, nearby_sizes, rescaled
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import combination
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import DOUBT
from perturb.linalg.taylor import matrix_scale
from perturb.solvers.spectrum.family import Family, with_noise
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.types import Array, ComplexArray, RealArray

_RANGE = 1e6  # a view serves the eigenvalues within this factor of its scale
_REGULAR = 1e6  # the condition number up to which a mass is simply divided out
_OFF = 1.2345678  # keeps the shift of a view away from round eigenvalues

ROUNDED_INFINITY = "the mass counts as singular, since it is so to within the rounding of the entries"


@dataclass(frozen=True, eq=False)
class View:
    """Dense matrices that show the eigenvalues of about this ``scale``. The mass is None if divided out."""

    source: ExactPencil
    pencil: Pencil
    terms: tuple[Array, ...]
    mass: Array | None
    scale: float

    @classmethod
    def direct(cls, source: ExactPencil, p: float) -> View | None:
        """``mass^-1 A``, unless the mass is singular or nearly so."""
        pencil = source.pencil()
        terms = [term.toarray() for term in pencil.terms]
        if source.mass is not None:
            if not np.linalg.cond(mass := pencil.mass.toarray()) < _REGULAR:
                return None
            terms = [np.linalg.solve(mass, term) for term in terms]
        view = cls(source, pencil, tuple(terms), None, 1.0)
        return replace(view, scale=view.balanced(p).norm(p) or 1.0)

    @classmethod
    def conditioned(cls, source: ExactPencil, p: float, scale: float) -> View:
        source = source.balanced(p)[0].conditioned(p, _OFF * scale)
        pencil = source.pencil()
        # The scaling above served the largest entries. These eigenvalues may need another.
        sizes = nearby_sizes(pencil.factors, pencil.terms, p) / scale + abs(pencil.mass)
        if (exponents := balancing_exponents(sizes)) is not None:
            exponents += 0 if source.exponents is None else source.exponents
            source = replace(source, exponents=exponents).conditioned(p, _OFF * scale)
            pencil = source.pencil()
        return cls(source, pencil, tuple(x.toarray() for x in pencil.terms), pencil.mass.toarray(), scale)

    def near(self, p: complex) -> tuple[ExactPencil, Pencil]:
        """The source and the pencil with which to refine an eigenvalue of this view."""
        return self.source.balanced(p) if self.mass is None else (self.source, self.pencil)

    def balanced(self, p: complex) -> View:
        """As normal as a scaling can make it near this p. A conditioned view has been scaled for good."""
        if self.mass is not None:
            return self
        exponents = balancing_exponents(nearby_sizes(self.pencil.factors, self.terms, p))
        if exponents is None:
            return self
        return replace(self, terms=tuple(rescaled(term, exponents) for term in self.terms))

    def shaken(self) -> View:
        """A conditioned view of the shaken copy. It magnifies the rounding of the larger entries."""
        pencil = replace(self.source, is_shaken=True).pencil()
        return replace(self, terms=tuple(x.toarray() for x in pencil.terms), mass=pencil.mass.toarray())

    def matrix(self, p: complex) -> Array:
        return combination(self.pencil.factors(p if p.imag else p.real, 0)[0], self.terms)

    def norm(self, p: complex) -> float:
        return float(abs(self.matrix(p)).max())

    def gross_norm(self, p: complex) -> float:
        """The norm if no terms cancelled. Their sum is rounded to a share of this."""
        weights = self.pencil.factors(p if p.imag else p.real, 0)[0]
        return float(combination([*map(abs, weights)], [*map(abs, self.terms)]).max())

    def eigenvalues(self, p: complex, noise: float = 0) -> ComplexArray:
        """By rising modulus. With ``noise``, each entry has first moved by that share of the largest."""
        matrix = with_noise(self.matrix(p), noise)
        if not np.isfinite(matrix).all():
            raise np.linalg.LinAlgError("the matrix has a pole")
        if self.mass is None:
            values = np.linalg.eigvals(matrix).astype(complex)
        else:
            with np.errstate(all="ignore"):
                values = self.scale * scipy.linalg.eigvals(matrix / self.scale, self.mass, check_finite=False)
            values[~np.isfinite(values)] = np.inf
        return values[np.argsort(abs(values), kind="stable")]


@dataclass(frozen=True)
class MatrixFamily(Family):
    """The ``count`` finite eigenvalues of a user's matrices, from ``views`` of falling scale."""

    views: tuple[View, ...] = ()
    count: int = 0
    has_rounded_infinity: bool = False  # an eigenvalue is left out that only rounding keeps finite

    may_degenerate = True

    @classmethod
    def of(cls, source: ExactPencil, p: float, unit: float) -> MatrixFamily:
        """With the views that are needed around a generic p. ``unit`` is the typical size of p."""
        top, count = View.direct(source, p), source.size
        has_rounded_infinity = False
        if top is None:
            count = finite_count(source, p)
            top = _top_view(source, p, count)
            # A singular mass that was rounded has huge eigenvalues in place of infinite ones.
            while source.rounding and count > 1 and _may_be_infinite(top, p, count):
                count, has_rounded_infinity = count - 1, True
                top = _top_view(source, p, count)
        views = (top, *_lower_views(source, p, top, count))
        return cls(
            top.terms,
            mirror=top.pencil.is_real,
            unit=unit,
            factors=source.factors,
            views=views,
            count=count,
            has_rounded_infinity=has_rounded_infinity,
        )

    def balanced(self, p: complex) -> MatrixFamily:
        return replace(self, views=tuple(view.balanced(p) for view in self.views))

    def shaken(self) -> MatrixFamily:
        """With the shaken copy in each conditioned view."""
        return replace(self, views=tuple(x if x.mass is None else x.shaken() for x in self.views))

    @property
    def _borders(self) -> list[float]:
        """The moduli below which each lower view is better than the one above it."""
        return [
            min(math.sqrt(a.scale) * math.sqrt(b.scale), _RANGE * b.scale) for a, b in pairwise(self.views)
        ]

    def view_of(self, eigenvalue: complex) -> View:
        return self.views[sum(abs(eigenvalue) < border for border in self._borders)]

    def eigenvalues(self, p: complex, noise: float = 0) -> ComplexArray:
        values = self.views[0].eigenvalues(p, noise)[: self.count]
        for view, border in zip(self.views[1:], self._borders, strict=True):
            lower = view.eigenvalues(p, noise)[: self.count]
            cut = np.count_nonzero(abs(lower) < border)
            # Two of one modulus may stand in either order, so both must come from the same view.
            while 0 < cut < self.count and abs(lower[cut]) < 1.001 * abs(lower[cut - 1]):
                cut -= 1
            values[:cut] = lower[:cut]
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError("an eigenvalue is infinite")
        return values

    def scales(self, p: complex, values: ComplexArray) -> RealArray:
        norms = {view: view.norm(p) for view in self.views}
        return np.array([max(norms[self.view_of(z)], abs(z)) for z in values])


def finite_count(source: ExactPencil, p: float) -> int:
    """How many eigenvalues are finite: the degree of ``det(A - x mass)``, from its growth at a huge x."""
    huge = 3 * min(source.decades, 300) + 30  # decades above the entries
    scale = matrix_scale(source.pencil(), p)
    # The determinant cancels by the factor x for each step of the longest chain of constraints.
    for digits in (2 * huge, 4 * huge, 8 * huge):
        with working_digits(digits):
            pencil = source.pencil()
            a, mass = pencil.ball_at(arb(p)), pencil.balls()[-1]
            lower, upper = ((a - mass * (scale * arb(10) ** k)).to_flint().det() for k in (huge, huge + 1))
            if min(lower.rel_accuracy_bits(), upper.rel_accuracy_bits()) > 20 and lower != 0:
                degree = log10(upper) - log10(lower)
                if abs(degree - round(degree)) < 1e-3:
                    if round(degree) == 0:
                        raise InputError("mass", "leaves no finite eigenvalue")
                    return round(degree)
    raise InputError(
        "mass", "and the matrix make det(H - x mass) vanish for every x, so there are no eigenvalues"
    )


def _top_view(source: ExactPencil, p: float, count: int) -> View:
    """The view of the largest finite eigenvalue."""
    scale = matrix_scale(source.pencil(), p)
    while scale < 1e300 / _RANGE:
        view = View.conditioned(source, p, scale)
        if (largest := abs(view.eigenvalues(p)[count - 1])) < 1e3 * scale:
            return view
        scale = min(largest, _RANGE * scale)
    raise AccuracyError("the mass is so nearly singular that an eigenvalue is past the range of float64")


def _may_be_infinite(top: View, p: float, count: int) -> bool:
    """Whether the rounding of a singular mass could be all that keeps the largest eigenvalue finite."""
    literal, shaken = (abs(x.eigenvalues(p)[count - 1]) for x in (top, top.shaken()))
    is_large = literal > 10 * matrix_scale(replace(top.source, conditioner=None).pencil(), p)
    return bool(is_large and DOUBT * abs(shaken - literal) > min(literal, shaken))


def _lower_views(source: ExactPencil, p: float, top: View, count: int) -> list[View]:
    """A further view wherever two or more eigenvalues are too small for the one above."""
    views: list[View] = []
    zero = max(top.scale * 10.0 ** -min(2 * source.decades + 6, 300), 1e-290)  # no entry makes a smaller one
    view = top.balanced(p)
    while (small := np.count_nonzero(abs(view.eigenvalues(p)[:count]) < view.scale / _RANGE)) >= 2:
        # Descend until the largest of them has the size of the view. At first it may be mere rounding.
        while (largest := abs(view.eigenvalues(p)[small - 1])) < view.scale / 100:
            if (scale := max(largest, view.scale / _RANGE**2)) < zero:
                return views
            view = View.conditioned(source, p, scale)
        if source.rounding and _is_rounding(view, p, int(small)):
            break
        views.append(view)
    return views


def _is_rounding(view: View, p: float, count: int) -> bool:
    """Whether the rounding of the entries could be all that keeps so many eigenvalues from 0."""
    literal, shaken = (abs(x.eigenvalues(p)[:count]) for x in (view, view.shaken()))
    return bool(DOUBT * abs(shaken - literal).max() > literal.max())
