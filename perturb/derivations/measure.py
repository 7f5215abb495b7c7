"""The numerical side of the spot checks. It uses mpmath alone and none of the formulas under test."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import comb

import mpmath
import sympy as sp

from perturb.derivations.claim import DIGITS
from perturb.derivations.notation import gamma, omega, pe, phi, r, theta
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise

Place = tuple[mpmath.mpf, mpmath.mpf, mpmath.mpf]
Field = Callable[[Precise, Precise, Precise], Precise]
"""A function of the Cartesian position and the heading."""

HEADINGS = 64  # the test fields' harmonics beyond this are below the working precision

# No value is special and no two are equal, so that a swapped or dropped symbol shows.
POINT = {
    r: sp.Rational(3, 5),
    phi: sp.Rational(7, 10),
    theta: sp.Rational(19, 10),
    gamma: sp.Rational(4, 5),
    omega: sp.Rational(13, 10),
    pe: sp.Rational(5, 2),
}


def value(symbol: sp.Symbol) -> Precise:
    """The symbol's value at `POINT`."""
    return mpmath.mpf(POINT[symbol].p) / POINT[symbol].q


def place() -> Place:
    """`POINT` as x, y and heading."""
    return value(r) * mpmath.cos(value(phi)), value(r) * mpmath.sin(value(phi)), value(theta)


def cartesian(polar: Field) -> Field:
    """Turn a function of r, phi and theta into a function of x, y and theta."""
    return lambda x, y, heading: polar(mpmath.hypot(x, y), mpmath.atan2(y, x), heading)


def l0(f: Field, at: Place) -> Precise:
    """L0 f, by numerical differentiation in Cartesian coordinates."""
    xx, yy, turning, drift = (mpmath.diff(f, at, n) for n in [(2, 0, 0), (0, 2, 0), (0, 0, 2), (0, 0, 1)])
    return xx + yy + value(gamma) * turning - value(omega) * drift


def l1(f: Field, at: Place) -> Precise:
    """L1 f, as a numerical derivative along the heading."""
    x, y, heading = at
    return -mpmath.diff(lambda s: f(x + s * mpmath.cos(heading), y + s * mpmath.sin(heading), heading), 0)


def generator(f: Field, at: Place) -> Precise:
    """(L0 + Pe L1) f."""
    return l0(f, at) + value(pe) * l1(f, at)


def heading_mean(f: Field, at: Place) -> Precise:
    """The mean of f over the heading, at this position. The trapezoidal rule suits a periodic integrand."""
    x, y, _ = at
    return mpmath.fsum(f(x, y, 2 * mpmath.pi * k / HEADINGS) for k in range(HEADINGS)) / HEADINGS


def quadrature(f: Callable[[Precise], Precise], end: Precise = 1) -> Precise:
    """The integral of a smooth function from 0."""
    return mpmath.quad(f, [0, end], method="gauss-legendre")


def element(left: Field, right: Callable[[Place], Precise]) -> Precise:
    """The scalar product of two fields with equal j, whose angular indices differ by at most 2.

    The integrand then depends on the angles through theta - phi only, and three headings are exact for it.
    """

    def ring(radius: Precise) -> Precise:
        places = [(radius, mpmath.mpf(0), 2 * mpmath.pi * k / 3) for k in range(3)]
        return radius * sum(mpmath.conj(left(*at)) * right(at) for at in places) / 3

    return 4 * mpmath.pi**2 * quadrature(ring)


@cache
def zero(order: int, n: int) -> Precise:
    """The n-th positive zero of the Bessel function."""
    with working_digits(DIGITS + 5):
        return mpmath.besseljzero(abs(order), n)


def robin_zero(order: int, n: int, reactivity: int) -> Precise:
    """The n-th root of z J'(z) + reactivity J(z), which lies below the n-th zero of J."""
    if order == reactivity == 0 and n == 1:
        return mpmath.mpf(0)
    ends = (zero(order, n - 1) if n > 1 else abs(order), zero(order, n))
    return mpmath.findroot(
        lambda z: (
            z * mpmath.besselj(abs(order), z, derivative=1) + reactivity * mpmath.besselj(abs(order), z)
        ),
        ends,
        solver="anderson",
    )


def with_angles(radial: Callable[[Precise], Precise], orbital: int, total: int) -> Field:
    """The field with this radial part and these angular momenta."""
    return cartesian(lambda s, p, h: radial(s) * mpmath.expj(orbital * p + (total - orbital) * h))


@cache
def _norm(n: int, orbital: int) -> Precise:
    """The norm of a Bessel mode, with the paper's sign: the mode falls as it meets the wall."""
    with working_digits(DIGITS):
        root = zero(orbital, n)
        square = quadrature(lambda s: s * mpmath.besselj(orbital, root * s) ** 2)
        return -mpmath.sign(mpmath.besselj(orbital, root, derivative=1)) * 2 * mpmath.pi * mpmath.sqrt(square)


def mode(n: int, orbital: int, total: int) -> Field:
    """A Bessel mode, normalized by quadrature."""
    root, norm = zero(orbital, n), _norm(n, orbital)
    return with_angles(lambda s: mpmath.besselj(orbital, root * s) / norm, orbital, total)


@cache
def coupling(target: tuple[int, int], source: tuple[int, int]) -> Precise:
    """The element of L1 between two Bessel modes (n, l) of the channel j = 1."""
    with working_digits(DIGITS):
        acted_on = mode(*source, 1)
        return element(mode(*target, 1), lambda at: l1(acted_on, at))


def rate(n: int, orbital: int, total: int) -> Precise:
    """Minus L0 psi / psi at `POINT`."""
    psi = mode(n, orbital, total)
    return -l0(psi, place()) / psi(*place())


def zernike(degree: int, order: int) -> Callable[[Precise], Precise]:
    """Zernike's own binomial sum, which shares nothing with the Jacobi form."""
    top = (degree - order) // 2
    weights = [(-1) ** s * comb(degree - s, s) * comb(degree - 2 * s, top - s) for s in range(top + 1)]
    return lambda x: x**order * mpmath.polyval(weights, x * x)


def legendre(degree: int) -> Callable[[Precise], Precise]:
    """Legendre's polynomial as a sum of squared binomials."""
    weights = [comb(degree, s) ** 2 for s in range(degree + 1)]
    return lambda y: (
        sum(w * (y - 1) ** s * (y + 1) ** (degree - s) for s, w in enumerate(weights)) / 2**degree
    )


def polynomial(degree: int, order: int) -> Callable[[Precise], Precise]:
    """The radial function of the polynomial basis."""
    low, high = zernike(degree, order), zernike(degree + 2, order)
    return lambda x: low(x) - high(x)
