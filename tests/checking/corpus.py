"""True identities for the checker, typed for this project and model-labelled.

The Bessel functions follow chapter 10 of the DLMF and the polynomials chapter 18; the rest are steps that a
calculation on diffusion or active particles meets. An entry is ``(lhs, rhs)`` or ``(lhs, rhs, where)``.
`test_corpus.py` runs a seeded part, and `benchmarks/check_corpus.py` all of them, with their mutants.
"""

import sympy as sp
from sympy import Derivative as D
from sympy import (
    I,
    Integral,
    Limit,
    Matrix,
    O,
    Product,
    Sum,
    binomial,
    cos,
    cosh,
    erf,
    erfc,
    exp,
    factorial,
    gamma,
    jn,
    log,
    oo,
    pi,
    rf,
    sin,
    sinh,
    sqrt,
    tanh,
    yn,
)
from sympy import KroneckerDelta as delta
from sympy import assoc_laguerre as La
from sympy import besseli as Iv
from sympy import besselj as J
from sympy import besselk as K
from sympy import bessely as Y
from sympy import chebyshevt as T
from sympy import chebyshevu as U
from sympy import gegenbauer as C
from sympy import hermite as H
from sympy import laguerre as L
from sympy import legendre as P

from perturb import BesselZero as Z

a, b, k, r, s, t, nu, mu = sp.symbols("a b k r s t nu mu", positive=True)
x, y, phi, theta = sp.symbols("x y phi theta", real=True)
n, m, l = sp.symbols("n m l", integer=True, nonnegative=True)
p, q = sp.symbols("p q", integer=True, positive=True)
j, z = sp.Symbol("j", integer=True), sp.Symbol("z")
half, f, g = sp.S.Half, sp.Function("f"), sp.Function("g")
H1, H2 = sp.hankel1, sp.hankel2


def wronskian(u, v, variable):
    return u * D(v, variable) - D(u, variable) * v


def bessel_operator(w, sign):
    return r**2 * D(w, r, 2) + r * D(w, r) + sign * r**2 * w


CYLINDER = {
    "J recurrence": (J(nu - 1, z) + J(nu + 1, z), 2 * nu / z * J(nu, z)),
    "Y recurrence": (Y(nu - 1, r) + Y(nu + 1, r), 2 * nu / r * Y(nu, r)),
    "Hankel recurrence": (H1(nu - 1, r) + H1(nu + 1, r), 2 * nu / r * H1(nu, r)),
    "J slope": (2 * D(J(nu, r), r), J(nu - 1, r) - J(nu + 1, r)),
    "J lowering": (D(r**nu * J(nu, r), r), r**nu * J(nu - 1, r)),
    "J raising": (D(r**-nu * J(nu, r), r), -(r**-nu) * J(nu + 1, r)),
    "Y raising": (D(Y(nu, r), r), nu / r * Y(nu, r) - Y(nu + 1, r)),
    "Y0 slope": (D(Y(0, k * r), r), -k * Y(1, k * r)),
    "J equation": (bessel_operator(J(nu, r), 1), nu**2 * J(nu, r)),
    "Y equation": (bessel_operator(Y(nu, r), 1), nu**2 * Y(nu, r)),
    "J and Y": (wronskian(J(nu, r), Y(nu, r), r), 2 / (pi * r)),
    "J and Y crossed": (J(nu + 1, r) * Y(nu, r) - J(nu, r) * Y(nu + 1, r), 2 / (pi * r)),
    "J and Y two apart": (J(nu + 2, r) * Y(nu, r) - J(nu, r) * Y(nu + 2, r), 4 * (nu + 1) / (pi * r**2)),
    "J of both signs": (wronskian(J(nu, r), J(-nu, r), r), -2 * sin(pi * nu) / (pi * r)),
    "Hankel Wronskian": (wronskian(H1(nu, r), H2(nu, r), r), -4 * I / (pi * r)),
    "Hankel sum": (H1(nu, r) + H2(nu, r), 2 * J(nu, r)),
    "Y from J": (Y(nu, r) * sin(pi * nu), J(nu, r) * cos(pi * nu) - J(-nu, r)),
    "Y reflected": (Y(-nu, r), Y(nu, r) * cos(pi * nu) + J(nu, r) * sin(pi * nu)),
    "Hankel reflected": (H1(-nu, r), exp(I * pi * nu) * H1(nu, r)),
    "J one half": (J(half, r), sqrt(2 / (pi * r)) * sin(r)),
    "J three halves": (J(3 * half, r), sqrt(2 / (pi * r)) * (sin(r) / r - cos(r))),
    "Y one half": (Y(half, r), -sqrt(2 / (pi * r)) * cos(r)),
    "J as 0F1": (J(nu, r), (r / 2) ** nu / gamma(nu + 1) * sp.hyper([], [nu + 1], -(r**2) / 4)),
    "J series": (
        Sum((-1) ** n * (r / 2) ** (2 * n + nu) / (factorial(n) * gamma(n + nu + 1)), (n, 0, oo)),
        J(nu, r),
    ),
    "Bessel's integral": (Integral(cos(x * sin(theta) - n * theta), (theta, 0, pi)), pi * J(n, x)),
    "J0 on a circle": (Integral(exp(I * x * cos(theta)), (theta, 0, 2 * pi)), 2 * pi * J(0, x)),
    "Poisson's integral": (
        Integral((1 - x**2) ** (nu - half) * cos(r * x), (x, 0, 1)),
        sqrt(pi) * gamma(nu + half) * J(nu, r) / (2 * (r / 2) ** nu),
    ),
    "generating function": (Sum(t**j * J(j, r), (j, -oo, oo)), exp(r * (t - 1 / t) / 2)),
    "Jacobi-Anger": (Sum(I**j * J(j, r) * exp(I * j * theta), (j, -oo, oo)), exp(I * r * cos(theta))),
    "even orders": (J(0, x) + 2 * Sum(J(2 * p, x), (p, 1, oo)), sp.S.One),
    "sine in J": (2 * Sum((-1) ** n * J(2 * n + 1, x), (n, 0, oo)), sin(x)),
    "squares of J": (J(0, x) ** 2 + 2 * Sum(J(p, x) ** 2, (p, 1, oo)), sp.S.One),
    "Neumann's addition": (Sum(J(j, a) * J(n - j, b), (j, -oo, oo)), J(n, a + b)),
    "Graf's addition": (
        Sum(J(j, a) * J(j, b) * cos(j * theta), (j, -oo, oo)),
        J(0, sqrt(a**2 + b**2 - 2 * a * b * cos(theta))),
    ),
    "power times J": (
        Integral(r ** (nu + 1) * J(nu, k * r), (r, 0, a)),
        a ** (nu + 1) * J(nu + 1, k * a) / k,
    ),
    "J1 integrated": (Integral(J(1, r), (r, 0, a)), 1 - J(0, a)),
    "third moment": (Integral(r**3 * J(0, k * r), (r, 0, 1)), J(1, k) / k - 2 * J(2, k) / k**2),
    "square of J": (
        Integral(r * J(nu, k * r) ** 2, (r, 0, 1)),
        (J(nu, k) ** 2 - J(nu - 1, k) * J(nu + 1, k)) / 2,
    ),
    "Lommel": (
        Integral(r * J(nu, a * r) * J(nu, b * r), (r, 0, 1)),
        (a * J(nu + 1, a) * J(nu, b) - b * J(nu, a) * J(nu + 1, b)) / (a**2 - b**2),
    ),
    "Y on a ring": (Integral(r * Y(0, r), (r, a, b)), b * Y(1, b) - a * Y(1, a)),
    "Sonine": (
        Integral(r * (1 - r**2) ** mu * J(0, k * r), (r, 0, 1)),
        2**mu * gamma(mu + 1) * J(mu + 1, k) / k ** (mu + 1),
    ),
    "J0 convolved": (Integral(J(0, s) * J(0, t - s), (s, 0, t)), sin(t)),
    "area under J": (Integral(J(1, r), (r, 0, oo)), sp.S.One),
    "J over r": (Integral(J(2, r) / r, (r, 0, oo)), half),
    "Laplace of J0": (Integral(exp(-s * t) * J(0, t), (t, 0, oo)), 1 / sqrt(s**2 + 1)),
    "Weber's first": (
        Integral(r * exp(-a * r**2) * J(0, k * r), (r, 0, oo)),
        exp(-(k**2) / (4 * a)) / (2 * a),
    ),
    "Weber's second": (
        Integral(r * exp(-(r**2)) * J(1, a * r) * J(1, b * r), (r, 0, oo)),
        exp(-(a**2 + b**2) / 4) * Iv(1, a * b / 2) / 2,
    ),
    "Airy function": (
        sp.airyai(-r),
        sqrt(r) / 3 * (J(sp.S(1) / 3, 2 * r ** (3 * half) / 3) + J(-sp.S(1) / 3, 2 * r ** (3 * half) / 3)),
    ),
    "J0 near 0": (J(0, k), 1 - k**2 / 4 + k**4 / 64 + O(k**6)),
    "J near 0": (Limit(J(nu, r) / r**nu, r, 0), 1 / (2**nu * gamma(nu + 1))),
    "Y1 near 0": (Limit(r * Y(1, r), r, 0), -2 / pi),
    "J0 far out": (J(0, r), sqrt(2 / (pi * r)) * cos(r - pi / 4) + O(r ** (-3 * half), (r, oo))),
}
MODIFIED = {
    "I recurrence": (Iv(nu - 1, r) - Iv(nu + 1, r), 2 * nu / r * Iv(nu, r)),
    "K recurrence": (K(nu + 1, r) - K(nu - 1, r), 2 * nu / r * K(nu, r)),
    "I slope": (D(Iv(nu, r), r), Iv(nu + 1, r) + nu / r * Iv(nu, r)),
    "K slope": (-2 * D(K(nu, r), r), K(nu - 1, r) + K(nu + 1, r)),
    "K lowering": (D(r**nu * K(nu, r), r), -(r**nu) * K(nu - 1, r)),
    "I equation": (bessel_operator(Iv(nu, r), -1), nu**2 * Iv(nu, r)),
    "K equation": (bessel_operator(K(nu, r), -1), nu**2 * K(nu, r)),
    "K and I": (wronskian(K(nu, r), Iv(nu, r), r), 1 / r),
    "K and I crossed": (Iv(l, z) * K(l + 1, z) + Iv(l + 1, z) * K(l, z), 1 / z),
    "I of both signs": (wronskian(Iv(nu, r), Iv(-nu, r), r), -2 * sin(pi * nu) / (pi * r)),
    "K from I": (2 * sin(pi * nu) * K(nu, r), pi * (Iv(-nu, r) - Iv(nu, r))),
    "K is even": (K(-nu, r), K(nu, r)),
    "I from J": (J(nu, I * r), exp(I * pi * nu / 2) * Iv(nu, r)),
    "K from Hankel": (K(nu, r), pi / 2 * I ** (nu + 1) * H1(nu, I * r)),
    "I one half": (Iv(half, r), sqrt(2 / (pi * r)) * sinh(r)),
    "K three halves": (K(3 * half, r), sqrt(pi / (2 * r)) * exp(-r) * (1 + 1 / r)),
    "Riccati for the ratio": (
        D(Iv(1, k) / Iv(0, k), k),
        1 - Iv(1, k) / (k * Iv(0, k)) - (Iv(1, k) / Iv(0, k)) ** 2,
    ),
    "I series": (Sum((r / 2) ** (2 * n) / factorial(n) ** 2, (n, 0, oo)), Iv(0, r)),
    "von Mises moments": (Integral(exp(k * cos(theta)) * cos(n * theta), (theta, 0, pi)), pi * Iv(n, k)),
    "exponential in I": (Iv(0, k) + 2 * Sum(Iv(p, k) * cos(p * theta), (p, 1, oo)), exp(k * cos(theta))),
    "lattice walk": (Sum(j**2 * exp(-t) * Iv(j, t), (j, -oo, oo)), t),
    "K as an integral": (Integral(exp(-r * cosh(t)) * cosh(nu * t), (t, 0, oo)), K(nu, r)),
    "K from a heat kernel": (Integral(exp(-t - r**2 / (4 * t)) / t, (t, 0, oo)), 2 * K(0, r)),
    "Basset": (Integral(cos(t) / sqrt(1 + t**2), (t, 0, oo)), K(0, 1)),
    "area under K0": (Integral(K(0, r), (r, 0, oo)), pi / 2),
    "moment of K0": (Integral(r * K(0, 2 * r), (r, 0, oo)), sp.Rational(1, 4)),
    "power times I": (Integral(r ** (nu + 1) * Iv(nu, r), (r, 0, a)), a ** (nu + 1) * Iv(nu + 1, a)),
    "Gaussian times I0": (Integral(r * exp(-(r**2)) * Iv(0, k * r), (r, 0, oo)), exp(k**2 / 4) / 2),
    "K0 near 0": (Limit(K(0, r) + log(r / 2), r, 0), -sp.EulerGamma),
    "I0 far out": (Limit(sqrt(r) * exp(-r) * Iv(0, r), r, oo), 1 / sqrt(2 * pi)),
    "ratio near 0": (Iv(1, k) / Iv(0, k), k / 2 - k**3 / 16 + O(k**5)),
    "ratio far out": (Iv(1, k) / Iv(0, k), 1 - 1 / (2 * k) - 1 / (8 * k**2) + O(k**-3, (k, oo))),
    "K0 far out": (K(0, r) * exp(r) * sqrt(2 * r / pi), 1 - 1 / (8 * r) + O(r**-2, (r, oo))),
}
SPHERICAL = {
    "j0": (jn(0, z), sin(z) / z),
    "j1": (jn(1, x), sin(x) / x**2 - cos(x) / x),
    "j2": (jn(2, x), (3 / x**3 - 1 / x) * sin(x) - 3 * cos(x) / x**2),
    "y0": (yn(0, x), -cos(x) / x),
    "y2": (yn(2, x), (1 / x - 3 / x**3) * cos(x) - 3 * sin(x) / x**2),
    "j from J": (jn(n, r), sqrt(pi / (2 * r)) * J(n + half, r)),
    "y from j": (yn(n, r), (-1) ** (n + 1) * jn(-n - 1, r)),
    "j parity": (jn(n, -r), (-1) ** n * jn(n, r)),
    "j recurrence": (jn(p - 1, x) + jn(p + 1, x), (2 * p + 1) / x * jn(p, x)),
    "y recurrence": (yn(p - 1, x) + yn(p + 1, x), (2 * p + 1) / x * yn(p, x)),
    "j slope": ((2 * p + 1) * D(jn(p, x), x), p * jn(p - 1, x) - (p + 1) * jn(p + 1, x)),
    "y slope": (D(yn(n, r), r), n / r * yn(n, r) - yn(n + 1, r)),
    "j equation": (D(r**2 * D(jn(n, r), r), r) + r**2 * jn(n, r), n * (n + 1) * jn(n, r)),
    "j and y": (wronskian(jn(n, x), yn(n, x), x), 1 / x**2),
    "j and y crossed": (jn(n + 1, r) * yn(n, r) - jn(n, r) * yn(n + 1, r), 1 / r**2),
    "j and y two apart": (jn(n + 2, r) * yn(n, r) - jn(n, r) * yn(n + 2, r), (2 * n + 3) / r**3),
    "modulus of order 1": (jn(1, x) ** 2 + yn(1, x) ** 2, 1 / x**2 + 1 / x**4),
    "j from Legendre": (Integral(exp(I * k * x) * P(n, x), (x, -1, 1)), 2 * I**n * jn(n, k)),
    "squares of j": (Sum((2 * n + 1) * jn(n, r) ** 2, (n, 0, oo)), sp.S.One),
    "plane wave": (
        Sum((2 * n + 1) * I**n * jn(n, k) * P(n, cos(theta)), (n, 0, oo)),
        exp(I * k * cos(theta)),
    ),
    "ball's form factor": (Integral(r**2 * jn(0, k * r), (r, 0, 1)), jn(1, k) / k),
    "j near 0": (Limit(jn(n, r) / r**n, r, 0), 1 / sp.factorial2(2 * n + 1)),
}
LEGENDRE = {
    "Bonnet": ((p + 1) * P(p + 1, x), (2 * p + 1) * x * P(p, x) - p * P(p - 1, x)),
    "P slope": ((1 - x**2) * D(P(p, x), x), p * (P(p - 1, x) - x * P(p, x))),
    "P slopes": (D(P(p + 1, x) - P(p - 1, x), x), (2 * p + 1) * P(p, x)),
    "P equation": (D((1 - x**2) * D(P(n, x), x), x), -n * (n + 1) * P(n, x)),
    "P on the sphere": (
        D(sin(theta) * D(P(n, cos(theta)), theta), theta),
        -n * (n + 1) * sin(theta) * P(n, cos(theta)),
    ),
    "P Rodrigues": (D((x**2 - 1) ** n, (x, n)), 2**n * factorial(n) * P(n, x)),
    "P norm": (Integral(P(n, x) ** 2, (x, -1, 1)), 2 / (2 * n + 1)),
    "P orthogonality": (Integral(P(n, x) * P(m, x), (x, -1, 1)), 2 * delta(n, m) / (2 * n + 1)),
    "P dipole": (Integral(x * P(n, x) * P(n + 1, x), (x, -1, 1)), 2 * (n + 1) / ((2 * n + 1) * (2 * n + 3))),
    "P top moment": (
        Integral(x**n * P(n, x), (x, -1, 1)),
        2 ** (n + 1) * factorial(n) ** 2 / factorial(2 * n + 1),
    ),
    "P stiffness": (Integral(D(P(n, x), x) ** 2, (x, -1, 1)), n * (n + 1)),
    "P mean": (Integral(P(n, cos(theta)) * sin(theta), (theta, 0, pi)), 2 * delta(n, 0)),
    "P by Laplace": (
        Integral((cos(theta) + I * sin(theta) * cos(phi)) ** n, (phi, 0, pi)),
        pi * P(n, cos(theta)),
    ),
    "P generating": (
        Sum(P(n, cos(theta)) * t**n, (n, 0, oo)),
        1 / sqrt(1 - 2 * t * cos(theta) + t**2),
        t < half,
    ),
    "P Christoffel": (
        (x - y) * Sum((2 * l + 1) * P(l, x) * P(l, y), (l, 0, n)),
        (n + 1) * (P(n + 1, x) * P(n, y) - P(n, x) * P(n + 1, y)),
    ),
    "P in squares": (Sum(binomial(n, l) ** 2 * (x - 1) ** (n - l) * (x + 1) ** l, (l, 0, n)), 2**n * P(n, x)),
    "P as 2F1": (sp.hyper([-n, n + 1], [1], (1 - x) / 2), P(n, x)),
    "P of order 1": (sp.assoc_legendre(p, 1, x), -sqrt(1 - x**2) * D(P(p, x), x), abs(x) < 1),
    "norm of order 1": (Integral(sp.assoc_legendre(p, 1, x) ** 2, (x, -1, 1)), 2 * p * (p + 1) / (2 * p + 1)),
}
HERMITE = {
    "H recurrence": (H(p + 1, x), 2 * x * H(p, x) - 2 * p * H(p - 1, x)),
    "H slope": (D(H(p, x), x), 2 * p * H(p - 1, x)),
    "H equation": (D(H(n, x), x, 2) - 2 * x * D(H(n, x), x), -2 * n * H(n, x)),
    "H raising": (D(exp(-(x**2)) * H(n, x), x), -exp(-(x**2)) * H(n + 1, x)),
    "oscillator": (D(exp(-(x**2) / 2) * H(n, x), x, 2), (x**2 - 2 * n - 1) * exp(-(x**2) / 2) * H(n, x)),
    "H Rodrigues": ((-1) ** n * exp(x**2) * D(exp(-(x**2)), (x, n)), H(n, x)),
    "H norm": (Integral(H(n, x) ** 2 * exp(-(x**2)), (x, -oo, oo)), 2**n * factorial(n) * sqrt(pi)),
    "H orthogonality": (
        Integral(H(n, x) * H(m, x) * exp(-(x**2)), (x, -oo, oo)),
        2**n * factorial(n) * sqrt(pi) * delta(n, m),
    ),
    "H dipole": (
        Integral(x * H(n, x) * H(n + 1, x) * exp(-(x**2)), (x, -oo, oo)),
        2**n * factorial(n + 1) * sqrt(pi),
    ),
    "H variance": (
        Integral(x**2 * H(n, x) ** 2 * exp(-(x**2)), (x, -oo, oo)),
        2**n * factorial(n) * sqrt(pi) * (n + half),
    ),
    "H shifted": (Integral(H(n, x) * exp(-((x - y) ** 2)), (x, -oo, oo)), sqrt(pi) * (2 * y) ** n),
    "H Fourier": (
        Integral(exp(I * k * x - x**2 / 2) * H(n, x), (x, -oo, oo)),
        sqrt(2 * pi) * I**n * exp(-(k**2) / 2) * H(n, k),
    ),
    "H generating": (Sum(H(n, x) * t**n / factorial(n), (n, 0, oo)), exp(2 * x * t - t**2), t < 2),
    "H addition": (Sum(binomial(n, l) * H(l, x) * (2 * y) ** (n - l), (l, 0, n)), H(n, x + y)),
    "Mehler": (
        Sum(H(n, x) * H(n, y) / (4**n * factorial(n)), (n, 0, oo)),
        2 / sqrt(3) * exp((4 * x * y - x**2 - y**2) / 3),
        (abs(x) < 3) & (abs(y) < 3),
    ),
    "He from H": (sp.hermite_prob(n, x), H(n, x / sqrt(2)) / sqrt(2) ** n),
    "H even from L": (H(2 * n, x), (-4) ** n * factorial(n) * La(n, -half, x**2)),
    "H odd from L": (H(2 * n + 1, x), 2 * (-4) ** n * factorial(n) * x * La(n, half, x**2)),
}
LAGUERRE = {
    "L recurrence": ((p + 1) * L(p + 1, x), (2 * p + 1 - x) * L(p, x) - p * L(p - 1, x)),
    "La recurrence": (
        (p + 1) * La(p + 1, a, x),
        (2 * p + 1 + a - x) * La(p, a, x) - (p + a) * La(p - 1, a, x),
    ),
    "L slope": (x * D(L(p, x), x), p * (L(p, x) - L(p - 1, x))),
    "La slope": (D(La(p, a, x), x), -La(p - 1, a + 1, x)),
    "La contiguous": (La(p, a, x), La(p, a + 1, x) - La(p - 1, a + 1, x)),
    "La equation": (x * D(La(n, a, x), x, 2) + (a + 1 - x) * D(La(n, a, x), x), -n * La(n, a, x)),
    "L Rodrigues": (exp(x) * D(x**n * exp(-x), (x, n)), factorial(n) * L(n, x)),
    "L orthogonality": (Integral(exp(-r) * L(n, r) * L(m, r), (r, 0, oo)), delta(n, m)),
    "La norm": (Integral(r**a * exp(-r) * La(n, a, r) ** 2, (r, 0, oo)), gamma(n + a + 1) / factorial(n)),
    "hydrogen's norm": (Integral(r**2 * exp(-r) * La(n, 1, r) ** 2, (r, 0, oo)), 2 * (n + 1) ** 2),
    "L Laplace": (Integral(exp(-s * t) * L(n, t), (t, 0, oo)), (s - 1) ** n / s ** (n + 1)),
    "L convolved": (Integral(L(n, s) * L(m, t - s), (s, 0, t)), L(n + m, t) - L(n + m + 1, t)),
    "L generating": (Sum(L(n, r) * t**n, (n, 0, oo)), exp(-r * t / (1 - t)) / (1 - t), t < half),
    "L explicit": (Sum(binomial(n, l) * (-x) ** l / factorial(l), (l, 0, n)), L(n, x)),
    "La summed": (Sum(La(l, a, x), (l, 0, n)), La(n, a + 1, x)),
    "La as 1F1": (rf(a + 1, n) / factorial(n) * sp.hyper([-n], [a + 1], x), La(n, a, x)),
}
JACOBI = {
    "T cosine": (T(n, cos(theta)), cos(n * theta)),
    "U sine": (U(n, cos(theta)) * sin(theta), sin((n + 1) * theta)),
    "T recurrence": (T(p + 1, x) + T(p - 1, x), 2 * x * T(p, x)),
    "T slope": (D(T(p, x), x), p * U(p - 1, x)),
    "T equation": ((1 - x**2) * D(T(n, x), x, 2) - x * D(T(n, x), x), -(n**2) * T(n, x)),
    "Pell": (T(p, x) ** 2 - (x**2 - 1) * U(p - 1, x) ** 2, sp.S.One),
    "T product": (2 * T(n, x) * T(m, x), T(n + m, x) + T(abs(n - m), x)),
    "T composed": (T(n, T(m, x)), T(n * m, x)),
    "T norm": (Integral(T(p, x) ** 2 / sqrt(1 - x**2), (x, -1, 1)), pi / 2),
    "U norm": (Integral(U(n, x) ** 2 * sqrt(1 - x**2), (x, -1, 1)), pi / 2),
    "C recurrence": (
        (p + 1) * C(p + 1, a, x),
        2 * (p + a) * x * C(p, a, x) - (p + 2 * a - 1) * C(p - 1, a, x),
    ),
    "C slope": (D(C(p, a, x), x), 2 * a * C(p - 1, a + 1, x)),
    "Jacobi slope": (D(sp.jacobi(p, a, b, x), x), (p + a + b + 1) / 2 * sp.jacobi(p - 1, a + 1, b + 1, x)),
    "Zernike norm": (
        Integral(r ** (2 * l + 1) * sp.jacobi(n, 0, l, 2 * r**2 - 1) ** 2, (r, 0, 1)),
        1 / (2 * (2 * n + l + 1)),
    ),
}

zero, heat = Z(0, p), exp(-(x**2) / (4 * a * t)) / sqrt(4 * pi * a * t)
profile, turn = Iv(1, k * r) / Iv(1, k), Matrix([[cos(x), -sin(x)], [sin(x), cos(x)]])
spread = 1 - exp(-2 * t)
relaxing = exp(-((x - y * exp(-t)) ** 2) / (2 * spread)) / sqrt(spread)
DIFFUSION = {
    "heat kernel": (D(heat, t), a * D(heat, x, 2)),
    "heat kernel in a plane": (
        D(exp(-(r**2) / (4 * t)) / t, t),
        D(r * D(exp(-(r**2) / (4 * t)) / t, r), r) / r,
    ),
    "heated half line": (D(erfc(x / (2 * sqrt(t))), t), D(erfc(x / (2 * sqrt(t))), x, 2)),
    "Ornstein-Uhlenbeck": (D(relaxing, t), D(x * relaxing, x) + D(relaxing, x, 2)),
    "kernel's mass": (Integral(heat, (x, -oo, oo)), sp.S.One),
    "kernel's variance": (Integral(x**2 * heat, (x, -oo, oo)), 2 * a * t),
    "kernel's transform": (
        Integral(exp(I * k * x - x**2 / (4 * t)), (x, -oo, oo)),
        sqrt(4 * pi * t) * exp(-(k**2) * t),
        (k < 4) & (t < 4),
    ),
    "survival on a half line": (
        Integral(exp(-((x - r) ** 2)) - exp(-((x + r) ** 2)), (x, 0, oo)),
        sqrt(pi) * erf(r),
    ),
    "first passage": (-D(erf(r / sqrt(4 * t)), t), r * exp(-(r**2) / (4 * t)) / sqrt(4 * pi * t**3)),
    "first passage transformed": (
        Integral(exp(-s * t - 1 / (4 * t)) / sqrt(4 * pi * t**3), (t, 0, oo)),
        exp(-sqrt(s)),
    ),
    "images and modes": (
        Sum(exp(-pi * j**2 * t), (j, -oo, oo)),
        Sum(exp(-pi * j**2 / t), (j, -oo, oo)) / sqrt(t),
    ),
    "slab's mean": (Sum(8 / (pi**4 * (2 * n + 1) ** 4), (n, 0, oo)), sp.Rational(1, 12)),
    "slab's transform": (Sum(2 / (k**2 + pi**2 * (n + half) ** 2), (n, 0, oo)), tanh(k) / k),
    "sawtooth": (Sum(sin(p * r) / p, (p, 1, oo)), (pi - r) / 2, r < 6),
    "Poisson kernel": (
        1 + 2 * Sum(r**p * cos(p * theta), (p, 1, oo)),
        (1 - r**2) / (1 - 2 * r * cos(theta) + r**2),
        r < 1,
    ),
    "harmonics": (Integral(exp(I * (n - m) * phi), (phi, 0, 2 * pi)), 2 * pi * delta(n, m)),
    "sine modes": (Integral(sin(p * pi * x) * sin(q * pi * x), (x, 0, 1)), delta(p, q) / 2),
    "disk's modes": (
        Integral(r * J(l, Z(l, p) * r) * J(l, Z(l, q) * r), (r, 0, 1)),
        delta(p, q) * J(l + 1, Z(l, p)) ** 2 / 2,
    ),
    "disk's weights": (Integral(r * J(0, zero * r), (r, 0, 1)), J(1, zero) / zero),
    "at a zero": (J(l + 2, Z(l, p)), 2 * (l + 1) / Z(l, p) * J(l + 1, Z(l, p))),
    "Rayleigh's second": (Sum(1 / Z(l, p) ** 2, (p, 1, oo)), 1 / (4 * (l + 1))),
    "Rayleigh's fourth": (Sum(1 / zero**4, (p, 1, oo)), sp.Rational(1, 32)),
    "disk's transform": (Sum(2 / (zero**2 + k**2), (p, 1, oo)), Iv(1, k) / (k * Iv(0, k))),
    "disk's mean": (Sum(2 * J(0, zero * r) / (zero**3 * J(1, zero)), (p, 1, oo)), (1 - r**2) / 4, r < 1),
    "first order of the mean": (D(profile, r, 2) + D(profile, r) / r - profile / r**2, k**2 * profile),
    "slow turning": (profile, r + r * (r**2 - 1) * k**2 / 8 + O(k**4)),
    "no turning": (Limit((profile - r) / k**2, k, 0), r * (r**2 - 1) / 8),
    "two decays": (Integral(exp(-a * (t - s) - b * s), (s, 0, t)), (exp(-b * t) - exp(-a * t)) / (a - b)),
    "equal decays": (Limit((exp(-b * t) - exp(-a * t)) / (a - b), b, a), t * exp(-a * t)),
    "active displacement": (
        2 * Integral((t - s) * exp(-a * s), (s, 0, t)),
        2 * (a * t - 1 + exp(-a * t)) / a**2,
    ),
    "displacement, twice": (
        Integral(exp(-a * (s - r)), (r, 0, s), (s, 0, t)),
        (a * t - 1 + exp(-a * t)) / a**2,
    ),
    "ballistic start": (2 * (a * t - 1 + exp(-a * t)) / a**2, t**2 - a * t**3 / 3 + O(t**4)),
    "chiral diffusivity": (Integral(exp(-a * t) * cos(x * t), (t, 0, oo)), a / (a**2 + x**2)),
    "Langevin function": (
        Integral(x * exp(k * x), (x, -1, 1)) / Integral(exp(k * x), (x, -1, 1)),
        sp.coth(k) - 1 / k,
    ),
    "Lorentzian": (Integral(a / ((x - y) ** 2 + a**2), (x, -oo, oo)), pi),
    "Bose": (Integral(t**3 / (exp(t) - 1), (t, 0, oo)), pi**4 / 15),
    "gamma function": (Integral(t ** (a - 1) * exp(-s * t), (t, 0, oo)), gamma(a) / s**a),
    "beta function": (
        Integral(t**a * (1 - t) ** b, (t, 0, 1)),
        gamma(a + 1) * gamma(b + 1) / gamma(a + b + 2),
    ),
    "Gaussian moments": (
        Integral(x ** (2 * n) * exp(-(x**2) / 2), (x, -oo, oo)),
        sqrt(2 * pi) * sp.factorial2(2 * n - 1),
    ),
    "Poisson's mean": (Sum(n * a**n * exp(-a) / factorial(n), (n, 0, oo)), a),
    "renewal": (Sum(r**l, (l, 0, n)), (1 - r ** (n + 1)) / (1 - r)),
    "cubes": (Sum(q**3, (q, 1, p)), p**2 * (p + 1) ** 2 / 4),
    "telescope": (Product(1 + 1 / q, (q, 1, p)), p + 1),
    "compound rate": (Limit((1 + x / r) ** r, r, oo), exp(x)),
    "product rule": (
        D(f(x) * g(x), x, 2),
        D(f(x), x, 2) * g(x) + 2 * D(f(x), x) * D(g(x), x) + f(x) * D(g(x), x, 2),
    ),
    "Duhamel": (
        D(Integral(exp(-a * (t - s)) * f(s), (s, 0, t)), t),
        f(t) - a * Integral(exp(-a * (t - s)) * f(s), (s, 0, t)),
    ),
    "two turns": (turn * turn.subs(x, y), turn.subs(x, x + y)),
    "generator of turns": (turn.applyfunc(lambda entry: D(entry, x)), Matrix([[0, -1], [1, 0]]) * turn),
    "two states": (
        Matrix([[s + a, -a], [-a, s + a]]) * Matrix([[s + a, a], [a, s + a]]) / (s * (s + 2 * a)),
        sp.eye(2),
    ),
}
GROUPS = {
    "J, Y and Hankel functions": CYLINDER,
    "I and K": MODIFIED,
    "spherical Bessel functions": SPHERICAL,
    "orthogonal polynomials": LEGENDRE | HERMITE | LAGUERRE | JACOBI,
    "diffusion and active particles": DIFFUSION,
}
CORPUS = {
    name: (sp.sympify(entry[0]), sp.sympify(entry[1]), entry[2] if entry[2:] else sp.true)
    for group in GROUPS.values()
    for name, entry in group.items()
}
