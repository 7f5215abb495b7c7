"""Each slip in docs/conventions.md: the printed form of arXiv:2306.12702 fails, and the corrected one holds.

Only scipy is used, so that the verdict on the paper does not rest on this package.
"""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.special import jn_zeros, jv, jvp

from tests.tolerance import approx

START = (0.4, 0.0, 1.0)


@cache
def zero(n, l):
    return jn_zeros(abs(l), n)[-1]


def psi(n, l, j=0):
    r, phi, theta = START
    radial = jv(l, zero(n, l) * r) / (np.sqrt(2) * np.pi * jv(l + 1, zero(n, l)))
    return radial * np.exp(1j * (l * phi + (j - l) * theta))


def printed_c(target, source):
    (_, k), (_, l) = target, source
    a, b = zero(*source), zero(*target)
    return a * b / (a**2 - b**2) * jv(k, a) * jv(l, b) / (jv(l + 1, a) * jv(k + 1, b))


def system(n_max, l_max, omega=0):
    """The modes, rates, L1 and start vector of the channel j = 0 at gamma = 0.8."""
    modes = [(n, l) for l in range(-l_max, l_max + 1) for n in range(1, n_max + 1)]
    rates = np.array([zero(n, l) ** 2 + 0.8 * l**2 - 1j * omega * l for n, l in modes])
    l1 = np.array([[printed_c(x, y) if abs(x[1] - y[1]) == 1 else 0 for y in modes] for x in modes])
    return modes, rates, l1, np.array([psi(*mode) for mode in modes]).conj()


@cache
def survival(omega=0, t=0.1):
    """At Pe 4 and cutoffs (8, 7): S by the matrix exponential, and the parts of its eigenfunction sum."""
    modes, rates, l1, start = system(8, 7, omega)
    generator = 4 * l1 - np.diag(rates)
    weights = np.array([2 * np.sqrt(2) * np.pi / zero(n, 0) * (l == 0) for n, l in modes])
    values, right = np.linalg.eig(generator)
    return (weights @ expm(generator * t) @ start).real, weights, np.exp(values * t), right, start


def test_survival_needs_the_zero_of_the_summed_mode():
    exact, weights, decay, right, start = survival()
    terms = decay * np.linalg.solve(right, start)
    assert weights @ right @ terms == approx(exact, abs=1e-12)
    assert exact == approx(0.5019, abs=5e-5)
    # As printed, an eigenfunction has one denominator for all its components. That can be right only if
    # the ratio below is the same Bessel zero for some n; for the slowest eigenfunction it is none.
    slowest = right[:, np.argmax(abs(decay))]
    needed = 2 * np.sqrt(2) * np.pi * slowest[weights != 0].sum() / (weights @ slowest)
    assert needed == approx(2.704, abs=5e-4)
    assert min(abs(needed - jn_zeros(0, 8))) > 0.05


def test_survival_without_the_conjugate_is_that_of_the_opposite_chirality():
    def unconjugated(omega):
        _, weights, decay, right, start = survival(omega)
        return weights @ right @ (decay * np.linalg.solve(right, start.conj()))

    assert unconjugated(0) == approx(survival(0)[0], abs=1e-12)
    assert unconjugated(3) == approx(survival(-3)[0], abs=1e-12)
    assert (survival(3)[0], survival(-3)[0]) == approx((0.5218, 0.4852), abs=5e-5)


def test_last_term_of_the_second_order_starts_at_l_plus_2():
    modes, rates, l1, start = system(3, 2)
    size, t, here = len(modes), 0.1, modes.index((1, 0))
    chain = np.kron(np.eye(3), -np.diag(rates)) + np.kron(np.eye(3, k=-1), l1)
    exact = (expm(chain * t)[2 * size :, :size] @ start)[here]

    def second_order(last_start):
        total = 0
        for middle, first in product(range(size), repeat=2):
            if l1[here, middle] * l1[middle, first] != 0:
                n, l = modes[first]
                time = expm((np.eye(3, k=-1) - np.diag(rates[[first, middle, here]])) * t)[2, 0]
                total += (
                    l1[here, middle] * l1[middle, first] * time * np.conj(psi(n, last_start if l == 2 else l))
                )
        return total

    assert second_order(2) == approx(exact, abs=1e-15)
    assert exact == approx(-0.002193, abs=5e-7)
    assert second_order(0) == approx(-0.001676 - 0.000205j, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_coupling_is_a_rate(sign):
    """In a disk with R = 2 and D = 3, by quadrature, the element of L1 is the printed one over tau."""
    radius, tau, l = 2, 4 / 3, 2
    a, b = zero(1, l), zero(2, l + sign)

    def integrand(r):
        acted = (
            -radius / tau * (a / radius * jvp(l, a * r / radius) - sign * l / r * jv(l, a * r / radius)) / 2
        )
        return r * jv(l + sign, b * r / radius) * acted

    element = 2 * quad(integrand, 0, radius)[0] / (radius**2 * jv(l + 1, a) * jv(l + sign + 1, b))
    assert element == approx(printed_c((2, l + sign), (1, l)) / tau, rel=1e-12)


def test_expansion_in_appendix_a_integrates_over_r0():
    a, r, zeros = zero(1, 0), 0.4, jn_zeros(1, 200)
    nodes, weights = np.polynomial.legendre.leggauss(500)
    r0, b = (nodes + 1) / 2, zeros[:, None]

    def expansion(argument):
        integrals = (r0 * jv(1, b * argument) * jv(1, a * r0)) @ weights / 2
        return np.sum(2 * jv(1, zeros * r) / jv(2, zeros) ** 2 * integrals)

    assert expansion(r0) == approx(jv(1, a * r), abs=0.005)  # a Fourier-Bessel series is slow
    assert expansion(r) > 100 * jv(1, a * r)
