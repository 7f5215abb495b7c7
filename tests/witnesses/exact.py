"""Exact results that share no code with the solvers."""

import mpmath as mp
import numpy as np
from flint import acb, ctx
from scipy.special import j0, j1, jn_zeros, jv


def passive_survival(t, r0):
    """S and F at Pe = 0, from the Fourier-Bessel series."""
    z = jn_zeros(0, 6000)[:, None]
    terms = 2 * j0(z * r0) / (z * j1(z)) * np.exp(-(z**2) * np.asarray(t))
    return terms.sum(axis=0), (z**2 * terms).sum(axis=0)


def straight_laplace(s, pe, r0, psi):
    """The Laplace transform of F at gamma = 0: the drift is removed by a factor exp(-Pe x / 2)."""
    digits, s = mp.mp.dps, mp.mpc(s)
    with ctx.workdps(2 * digits + 30):  # flint's Bessel functions are a hundred times faster than mpmath's
        b, r0, psi = acb(pe) / 2, acb(str(r0)), acb(str(psi))
        k = (acb(str(s.real), str(s.imag)) + b**2).sqrt()
        total, l = acb(0), 0
        while True:
            size = b.bessel_i(l) * (k * r0).bessel_i(l) / k.bessel_i(l)
            total += (2 if l else 1) * size * (l * psi).cos()
            assert total.is_finite()
            if l > 2 and abs(size).mid() * 10**digits <= abs(total).mid():
                total *= (-b * r0 * psi.cos()).exp()
                return mp.mpc(
                    *(part.mid().str(digits + 5, radius=False) for part in (total.real, total.imag))
                )
            l += 1


def straight_survival(t, pe, r0, psi):
    """S and F at gamma = 0, by Talbot's inversion at raised precision, after taking out exp(-Pe² t / 4)."""
    with mp.workdps(25 + int(pe * 0.9 + 2.6 * t)):
        shift = mp.mpf(pe) ** 2 / 4
        nodes = 2 * mp.mp.dps
        radius = 2 * mp.mpf(nodes) / (5 * t)
        s_total = f_total = 0
        for k in range(nodes):
            angle = mp.pi * k / nodes
            cot = mp.cot(angle) if k else 0
            s = (radius * angle * mp.mpc(cot, 1) if k else radius) - shift
            weight = (
                mp.exp(s * t) * (mp.mpc(1, angle + (angle * cot - 1) * cot) if k else 0.5) * radius / nodes
            )
            with mp.extradps(15):
                f = straight_laplace(s, pe, r0, psi)
            s_total, f_total = s_total + weight * (1 - f) / s, f_total + weight * f
        return float(s_total.real), float(f_total.real)


def straight_density(t, pe, start, theta, r, phi, modes=60):
    """The spatial density at gamma = 0: the passive one times exp(Pe u·(r - r0)/2 - Pe² t/4)."""
    (r0, phi0), total = start, 0
    for l in range(modes * 3):
        z = jn_zeros(l, modes)[:, None]
        radial = jv(l, z * r0) * jv(l, z * r) / jv(l + 1, z) ** 2 * np.exp(-(z**2) * t)
        total += (2 if l else 1) * radial.sum(axis=0) * np.cos(l * (phi - phi0)) / np.pi
    advance = r * np.cos(phi - theta) - r0 * np.cos(phi0 - theta)
    return total * np.exp(pe * advance / 2 - pe**2 * t / 4)
