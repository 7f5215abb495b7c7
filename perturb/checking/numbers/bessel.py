"""Bessel functions and the zeros of J: tight balls at a point, and usable bounds on a wide box."""

from __future__ import annotations

from functools import lru_cache

import flint
from flint import acb, arb, arb_poly, fmpq

from perturb.checking.numbers.values import NAN, NoValue, Undefined, Value, disk, magnitude, whole, widened
from perturb.support.limits import MAX_INDEX
from perturb.symbolic.zeros import zero_ball, zeros

PHASE_TERMS = 40
WIDE = 2.0**-20  # the radius, relative to the centre, from which a ball is a region and not a point


def cylinder(kind: str, order: Value, argument: Value) -> acb:
    """J, Y, I or K on the principal branch. `kind` is the letter, in lower case."""
    nu, z = acb(order), acb(argument)
    if z.is_zero():
        return _at_origin(kind, order)
    if z.rad() > WIDE * magnitude(z):
        return _on_box(kind, nu, z)
    x = z.real
    if kind != "i" and nu.imag.is_zero() and z.imag.is_zero() and x > 8 and abs(nu.real) < x:
        # The power series cancels, which would inflate the radii of the input, so we evaluate at the centres.
        # Here the slopes by order and by argument are below 4, for K relative to its value.
        lost = int((3 if kind == "k" else 1.5) * float(x)) if x < flint.ctx.prec / 2 else 0
        with flint.ctx.workprec(flint.ctx.prec + lost):
            value = getattr(z.mid(), f"bessel_{kind}")(nu.mid())
        return widened(value, 4 * (z.rad() + nu.rad()) * (magnitude(value) if kind == "k" else 1))
    return getattr(z, f"bessel_{kind}")(nu)


def _at_origin(kind: str, order: Value) -> acb:
    if kind in "ji" and (whole(order) is not None or acb(order).real > 0):
        return acb(whole(order) == 0)
    raise Undefined("a Bessel function is singular at 0")


def _on_box(kind: str, nu: acb, z: acb) -> acb:
    """The better of flint's enclosure, which is poor on a wide box, and a classical bound."""
    if not z.is_finite():
        return NAN
    with flint.ctx.workprec(40):
        bound = _bound(kind, nu.real, z) if nu.imag.is_zero() else None
        if bound is not None and z.rad() > 0.25:
            return disk(bound)
        direct = getattr(z, f"bessel_{kind}")(nu)
        return direct if bound is None or direct.rad() < bound else disk(bound)


def _bound(kind: str, nu: arb, z: acb) -> arb | None:
    """From DLMF 10.14.3, 10.14.4 and the integrals 10.9.6 and 10.32.9."""
    if kind == "k":
        return magnitude(z.real.lower().bessel_k(nu.abs_upper())) if z.real > 0 else None
    if kind == "y":
        return None
    growth = (z.imag if kind == "j" else z.real).abs_upper().exp()
    bounds = []
    if nu.is_integer() or (kind == "j" and nu >= 0 and z.real > 0):
        bounds.append(growth + 1)
    if nu >= 0:
        bounds.append((magnitude(z) / 2) ** nu * growth / (nu + 1).gamma())
    return min((x.abs_upper() for x in bounds), default=None)


def spherical(kind: str, order: Value, argument: Value) -> acb:
    """j or y. For a whole order neither has a cut, so the left half plane follows by parity."""
    n, z = whole(order), acb(argument)
    if n is None and not z.real > 0:
        raise NoValue("a spherical Bessel function has a fractional order and an argument left of 0")
    if n is not None and kind == "j" and n >= 0 and z.contains(0):
        double_factorial = arb(2) ** (n + 1) * (n + arb(1.5)).gamma() / arb.pi().sqrt()
        return z**n * (-z * z / 4).hypgeom_0f1(n + 1.5) / double_factorial
    if n is not None and z.real.mid() < 0:
        return (-1) ** ((n + (kind == "y")) % 2) * spherical(kind, order, -z)
    return (arb.pi() / 2).sqrt() / z.sqrt() * cylinder(kind, order + fmpq(1, 2), z)


def hankel(sign: int, order: Value, argument: Value) -> acb:
    return cylinder("j", order, argument) + acb(0, sign) * cylinder("y", order, argument)


def bessel_zero(order: Value, index: Value) -> acb:
    l, n = whole(order), whole(index)
    if l is None or n is None or n < 1:
        raise Undefined("a Bessel zero needs whole indices, and its second must be positive")
    if abs(l) > MAX_INDEX:
        raise NoValue(f"the order of a Bessel zero is above {MAX_INDEX}")
    return _zero(abs(l), n, flint.ctx.prec)


@lru_cache(maxsize=50_000)
def _zero(l: int, n: int, bits: int) -> acb:
    """`zero_ball` also proves the index, which would take too long for the many zeros of a series."""
    if n > 8 and (far := _far_zero(l, n, bits)) is not None:
        return far
    if n <= 3:
        return acb(zero_ball(l, n))
    if n > MAX_INDEX:
        raise NoValue(f"the index of a Bessel zero of high order is above {MAX_INDEX}")
    x = arb(float(zeros(l, 64 if n <= 64 else MAX_INDEX)[n - 1]))
    for _ in range(20):  # Halley's method; Bessel's equation gives J'' = -J' / x at a zero
        value, above = (cylinder("j", fmpq(k), acb(x)).real for k in (l, l + 1))
        step = value / (l * value / x - above)
        x = (x - step / (1 + step / (2 * x))).mid()
        if magnitude(step) ** 3 < x * arb(2) ** -bits or step.contains(0):
            return widened(acb(x), 10 * (magnitude(step) ** 3 + step.rad() + x * arb(2) ** -bits))
    raise NoValue("a Bessel zero could not be found")


@lru_cache(maxsize=200)
def _phase(l: int, bits: int) -> tuple[arb_poly, arb_poly]:
    """In powers of 1 / x^2: the slope of the phase of J + iY, and x (phase - x) less its constant.

    The slope is 2 / (pi x M^2), and the modulus M has the asymptotic series DLMF 10.18.17.
    """
    modulus, slope = [fmpq(1)], [fmpq(1)]
    for k in range(1, PHASE_TERMS):
        modulus.append(modulus[-1] * fmpq((2 * k - 1) * (4 * l * l - (2 * k - 1) ** 2), 8 * k))
        slope.append(-sum((modulus[j] * slope[k - j] for j in range(1, k + 1)), fmpq(0)))
    return arb_poly(slope), arb_poly([c / (1 - 2 * k) for k, c in enumerate(slope)][1:])


def _far_zero(l: int, n: int, bits: int) -> acb | None:
    """Where the phase is an odd multiple of pi / 2. None if the series has not converged by its last term."""
    (slope, phase), beta = _phase(l, bits), arb.pi() * (4 * n + 2 * l - 1) / 4
    left_out = 1000 * abs(phase[PHASE_TERMS - 2]) / beta ** (2 * PHASE_TERMS - 3)
    if beta < 2 * l or not left_out < beta * arb(2) ** (-bits * 3 // 4):
        return None
    x = beta.mid()
    for _ in range(12):  # Newton's method
        step = (x + phase(1 / (x * x)) / x - beta) / slope(1 / (x * x))
        x = (x - step).mid()
        if step.contains(0) or magnitude(step) ** 2 < arb(2) ** -bits:
            return widened(acb(x), left_out + 10 * (magnitude(step) ** 2 + step.rad() + x * arb(2) ** -bits))
    return None
