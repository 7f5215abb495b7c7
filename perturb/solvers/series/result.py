"""A power series, and the ways to sum it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy
from flint import acb, acb_poly, arb
from numpy.typing import ArrayLike

from perturb.files.arguments import complex_ball
from perturb.solvers.series.approximants import Pade, Quadratic
from perturb.solvers.series.confirm import Coefficient
from perturb.solvers.series.misfit import Trial
from perturb.solvers.series.radius import Radius, balls
from perturb.solvers.series.singularities import growth_radius, stride
from perturb.support import margins
from perturb.support.errors import AccuracyWarning, InputError
from perturb.support.isolation import isolated, outside, working_digits
from perturb.support.limits import MAX_RESUMMED
from perturb.support.numerals import complex_text, decimal
from perturb.support.precision import to_mpmath
from perturb.support.tables import Numeral, Table, Tabular, measured_table
from perturb.support.types import Array, Complex, RealArray

if TYPE_CHECKING:
    import pandas

_RIVALS = 3  # how many shorter approximants an error estimate looks at
_SETTLED = 1e-4  # approximants that differ by more may all have missed a second branch point


@dataclass(frozen=True)
class Resummed(Tabular):
    """A resummed value and an estimate of its absolute error, which is not a bound.

    For one Pe both are mpmath numbers; for a list they are numpy arrays.

    Examples
    --------
    >>> mean = perturb.Disk(gamma=0.8).moment_series(order=40).pade(12)
    >>> round(float(mean.value), 10), bool(mean.error < 1e-9)
    (0.0768064612, True)
    >>> print(mean)
    value          error
    0.076806461... ...e-12
    """

    _main = "value"
    value: mpmath.mpc | Array
    error: mpmath.mpf | RealArray

    def table(self) -> Table:
        values, errors = np.array(self.value, complex, ndmin=1), np.array(self.error, float, ndmin=1)
        if values.imag.any():
            parts = {"real": (values.real, errors), "imaginary": (values.imag, errors)}
        else:
            parts = {"value": (values.real, errors)}
        return measured_table({}, parts, {"error": errors}, "")

    def to_pandas(self) -> pandas.DataFrame:
        """The table as a frame. The value at a single Pe stays an mpmath number, with all its digits."""
        frame = super().to_pandas()
        if not isinstance(self.value, np.ndarray):
            parts = {"value": self.value.real, "real": self.value.real, "imaginary": self.value.imag}
            for name, x in (parts | {"error": self.error}).items():
                if name in frame:
                    frame[name] = [x]
        return frame


@dataclass(frozen=True)
class Series(Tabular):
    """A power series in Pe, or in the parameter of a pencil.

    Attributes
    ----------
    coefficients : tuple
        From order 0: mpmath numbers, or sympy rationals when they are exact.
    digits : int
        The significant digits that are right in each real and each imaginary part.
    name : str
        What is expanded.

    Examples
    --------
    >>> (rate,) = perturb.Disk(gamma=0.8).eigenvalue_series(j=0, mode=(1, 0), order=4, digits=8)
    >>> print(rate)
    decay rate of mode (1, 0), j = 0, even in l
    order  coefficient
    0      5.7831860
    1      0
    2      0.22998373
    3      0
    4      -2.0711115e-5
    """

    _main = "coefficients"
    coefficients: tuple[Coefficient, ...]
    digits: int
    name: str
    _coarse: tuple[Coefficient, ...] = field(repr=False, compare=False)
    _find_radius: Callable[[], Radius] = field(repr=False, compare=False)
    # For an eigenvalue, the distance of claimed values from the spectrum. A moment has none, and only poles.
    _misfits: Callable[[Sequence[Trial]], list[float]] | None = field(default=None, repr=False, compare=False)
    _is_decimal: bool = field(default=False, repr=False, compare=False)  # fractions of floats help nobody
    _letter: str = field(default="lambda", repr=False, compare=False)  # of what is expanded
    _parameter: sympy.Symbol = field(default=sympy.Symbol("Pe"), repr=False, compare=False)  # noqa: B008

    def __repr__(self) -> str:
        shown = self.coefficients
        if self._is_decimal and self.exact:
            shown = tuple(map(float, shown))
        return f"Series(coefficients={shown!r}, digits={self.digits}, name={self.name!r})"

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.coefficients) - 1

    @property
    def exact(self) -> bool:
        """Whether the coefficients are exact fractions."""
        return isinstance(self.coefficients[0], sympy.Rational)

    @property
    @isolated
    def radius(self) -> Radius:
        """The `Radius` of convergence. It is sought on first use, from a series as long as that needs."""
        return self._radius

    @cached_property
    def _radius(self) -> Radius:
        return self._find_radius()

    def table(self) -> Table:
        """The coefficients by order."""
        with working_digits(self.digits + 10):
            numbers = [complex_text(to_mpmath(c), self.digits) for c in balls(self.coefficients)]
        texts = map(str, self.coefficients) if self.exact and not self._is_decimal else numbers
        cells = [Numeral(text, c, self.digits) for text, c in zip(texts, self.coefficients, strict=True)]
        return Table(["order", "coefficient"], list(enumerate(cells)), self.name)

    def _equations_(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """For `to_latex`. No decimal has more digits than are right."""
        p, is_fraction = self._parameter, self.exact and not self._is_decimal
        numbers = (c if is_fraction else rounded(c, self.digits) for c in self.coefficients)
        terms = sympy.Add(*(c * p**q for q, c in enumerate(numbers)))
        letter = "E" if p.name == self._letter else self._letter  # the parameter may be called lambda
        return [(sympy.Symbol(letter), terms + sympy.O(p ** (self.order + 1)))]

    @isolated
    def sum(self, pe: Complex | Sequence[Complex] | ArrayLike) -> mpmath.mpc | Array:
        """The plain sum of the terms, with an `AccuracyWarning` outside the radius of convergence.

        Parameters
        ----------
        pe : number or list of numbers
            Real or complex.

        Returns
        -------
        An mpmath number, or for a list a numpy array.

        Examples
        --------
        >>> round(float(perturb.Disk(gamma=0.8).moment_series(order=20).sum(1)), 10)
        0.2428749956
        """
        with self._precision():
            points = _points(pe)
            farthest = max(float(abs(p)) for p in points)
            coefficients = balls(self.coefficients)
            radius = self.radius.value or self.radius.estimate or growth_radius(coefficients)
            if self.radius.cause == "divergence":
                radius = 0
            if radius is not None and farthest and farthest >= float(radius):
                message = f"the series diverges at {farthest:g}; its radius is {self.radius}. Use pade()"
                warnings.warn(message, AccuracyWarning, stacklevel=outside())
            polynomial = acb_poly(coefficients)
            return _shaped([_number(polynomial(p).mid()) for p in points], pe)

    @isolated
    def pade(self, pe: Complex | Sequence[Complex] | ArrayLike) -> Resummed:
        """The Padé approximant, which holds far outside the radius, though not past a real branch point.

        The error comes from its distance to three shorter approximants, from the accuracy of the
        coefficients and, for an eigenvalue, from its distance to the spectrum of the operator. An error as
        large as a tenth of the value gives an `AccuracyWarning`.

        Parameters
        ----------
        pe : number or list of numbers
            Real or complex.

        Returns
        -------
        Resummed

        Examples
        --------
        >>> perturb.Disk(gamma=0.8).moment_series(order=40).pade([6, 12]).value.round(8)
        array([0.13..., 0.07680646])
        """
        return _reported(self._pade(pe), pe)

    @isolated
    def quadratic(self, pe: Complex | Sequence[Complex] | ArrayLike) -> tuple[Resummed, Resummed]:
        """The two values of the quadratic (Hermite-Padé) approximant, which passes an exceptional point.

        Parameters
        ----------
        pe : number or list of numbers
            Real or complex.

        Returns
        -------
        (Resummed, Resummed)
            This eigenvalue, then the one that it meets. Once the two are complex conjugates, the one with
            the negative imaginary part is first. Below order 10 of an even series the errors are infinite.

        Examples
        --------
        >>> (rate,) = perturb.Disk(gamma=4).eigenvalue_series(j=1, mode=(1, 0), order=40)
        >>> rate.quadratic([5])[0].value.round(6)
        array([16.396418-2.955671j])
        """
        if self.order < 1:
            raise InputError("order", "must be at least 1 for a quadratic approximant; got 0")
        own, partner = self._quadratic(pe)
        return _reported(own, pe), _reported(partner, pe, warn=False)

    def _pade(self, pe: Any) -> list[Resummed]:
        with self._precision():
            if self._complete:
                values = map(acb_poly(balls(self.coefficients)), _points(pe))
                return [self._estimate(value.mid(), [[value.mid()]]) for value in values]
            step, runs = self._runs(1)
            best, *rivals = (Pade.of(terms) for terms in runs)
            witnesses = [Quadratic.of(terms) for terms in self._runs(3)[1]] if self.order > 2 else []
            estimates = []
            for x in [(p**step).mid() for p in _points(pe)]:
                value = best(x)
                offers = [[rival(x)] for rival in rivals]
                pairs = [witness(x) for witness in witnesses]
                if _contradict(pairs, value):
                    offers.append(list(pairs[0]))
                estimates.append(self._estimate(value, offers))
            return self._checked(estimates, pe)

    def _quadratic(self, pe: Any) -> tuple[list[Resummed], list[Resummed]]:
        with self._precision():
            step, runs = self._runs(3)
            if len(runs) < 2 + _RIVALS:  # the first few agree for want of freedom
                runs = runs[:1]
            guides = [Pade.of(terms) for terms in runs]
            best, *rivals = (Quadratic.of(terms) for terms in runs)
            own, partner = [], []
            for x in [(p**step).mid() for p in _points(pe)]:
                guessed = [guide(x) for guide in guides]
                first, second = sorted(best(x), key=lambda v: (abs(v - guessed[0]).mid(), v.imag))
                offers: list[Sequence[acb]] = [rival(x) for rival in rivals]
                # Only Padé tells which value is this branch. Where it cannot, their gap is the error.
                is_told = all(2 * abs(guess - first) < abs(guess - second) for guess in guessed)
                if rivals and not is_told and first != second.conjugate():
                    offers += [[first], [second]]
                own.append(self._estimate(first, offers))
                partner.append(self._estimate(second, offers))
            return self._checked(own, pe), self._checked(partner, pe)

    def _checked(self, estimates: list[Resummed], pe: Any) -> list[Resummed]:
        """No error of an eigenvalue is smaller than its distance from the spectrum of the operator."""
        if self._misfits is None:
            return estimates
        trials = [(complex(p), complex(e.value)) for p, e in zip(_points(pe), estimates, strict=True)]
        claims = [k for k, e in enumerate(estimates) if e.error < mpmath.inf and np.isfinite(trials[k]).all()]
        misfits = dict(zip(claims, self._misfits([trials[k] for k in claims]), strict=True))
        return [
            Resummed(e.value, max(e.error, mpmath.mpf(margins.APPROXIMANT_GAP * misfits.get(k, 0))))
            for k, e in enumerate(estimates)
        ]

    def _precision(self) -> Any:
        return working_digits(self.digits + 40 + 2 * self.order)

    def _runs(self, fewest: int) -> tuple[int, list[list[acb]]]:
        """The stride, and the terms for the best approximant, then for its rivals, of ``fewest`` or more."""
        fine, coarse = balls(self.coefficients), balls(self._coarse)
        step = stride(fine)
        fine, coarse = fine[::step], coarse[::step]
        # A rival lacks a term that is not zero, or it would be the same approximant and prove nothing.
        ends = [q for q in range(fewest, len(fine)) if fine[q] != 0][-_RIVALS:]
        if len(ends) < 2:
            return step, [fine]
        return step, [fine, coarse, *(fine[:end] for end in ends)]

    @property
    def _complete(self) -> bool:
        """Whether the function is the polynomial that these coefficients make."""
        return self.order >= 4 and not any(self.coefficients[3:]) and self.radius.cause == "none"

    def _estimate(self, value: acb, rivals: Sequence[Sequence[acb]]) -> Resummed:
        """Each rival offers one value or two."""
        if not rivals or not all(v.is_finite() for v in chain([value], *rivals)):
            return Resummed(_number(value), mpmath.inf)
        spread = _spread(value, rivals)
        safety = margins.APPROXIMANT_GAP
        if self._misfits and spread > _SETTLED * abs(value):
            safety = margins.APPROXIMANT_GAP**2
        error = safety * spread + abs(value) * arb(10) ** -(self.digits + 2)
        return Resummed(_number(value), to_mpmath(error))


def _contradict(pairs: Sequence[tuple[acb, acb]], value: acb) -> bool:
    """Whether the values of quadratic approximants, the best one's first, speak against a Padé value.

    On a branch cut Padé approximants mean nothing, yet a few may agree.
    """
    if len(pairs) < 2:
        return False
    best, *others = pairs
    if all(a.imag != 0 and a == b.conjugate() for a, b in pairs):  # on a cut
        return True
    # They agree with each other far better than with the value.
    return bool(margins.APPROXIMANT_GAP * _spread(best[0], others) < _spread(value, [best]))


def _spread(value: acb, rivals: Sequence[Sequence[acb]]) -> arb:
    """The distance to the farthest rival. Each offers one value or two, of which the nearer counts."""
    return max(min(abs(value - v).mid() for v in offer) for offer in rivals)


@isolated
def best_estimates(series: Series, pe: Sequence[Any], quadratic: bool) -> list[tuple[str, Resummed]]:
    """At each Pe, the name and result of the approximant with the smaller error."""
    chosen = [("Pade", estimate) for estimate in series._pade(pe)]
    if quadratic and series.order > 0:
        others = [("quadratic", estimate) for estimate in series._quadratic(pe)[0]]
        chosen = [min(both, key=lambda one: one[1].error) for both in zip(chosen, others, strict=True)]
    _warn_if_unsure([estimate for _, estimate in chosen])
    return chosen


def _points(pe: Any) -> list[acb]:
    try:
        given = list(pe) if np.ndim(pe) else [pe]
    except ValueError:
        raise InputError("pe", "must be a number or a flat list") from None
    if not 0 < len(given) <= MAX_RESUMMED:
        raise InputError("pe", f"must hold from 1 to the limit of {MAX_RESUMMED} values; got {len(given)}")
    return [complex_ball(p, "pe") for p in given]


def _number(value: acb) -> Any:
    if not value.is_finite():
        return mpmath.nan
    return to_mpmath(value.real if value.imag == 0 else value)


def _shaped(values: Sequence[Any], pe: Any) -> Any:
    """One mpmath number or an array, as ``pe`` is."""
    if not np.ndim(pe):
        return values[0]
    return np.array(values, dtype=complex if any(isinstance(v, mpmath.mpc) for v in values) else float)


def _warn_if_unsure(estimates: Sequence[Resummed]) -> None:
    if not all(10 * estimate.error <= abs(estimate.value) for estimate in estimates):
        message = "the approximants disagree, so the resummed value has no sure digit"
        warnings.warn(message, AccuracyWarning, stacklevel=outside())


def _reported(estimates: Sequence[Resummed], pe: Any, warn: bool = True) -> Resummed:
    if warn:
        _warn_if_unsure(estimates)
    return Resummed(_shaped([e.value for e in estimates], pe), _shaped([e.error for e in estimates], pe))


def rounded(number: Coefficient, digits: int) -> sympy.Expr:
    """A sympy number whose parts print with so many digits."""
    with working_digits(digits + 10):
        value = to_mpmath(*balls([number]))
        # From the decimal text: rounding to bits first would change the last digit next to a half.
        real, imaginary = (
            sympy.Float(str(decimal(part, digits)), digits) if part else 0
            for part in (value.real, value.imag)
        )
    return real + sympy.I * imaginary
