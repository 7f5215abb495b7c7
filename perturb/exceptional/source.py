"""Ever finer polynomial bases of one channel, for results that must not depend on a truncation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import repeat
from operator import add
from typing import Any

import numpy as np
import sympy

from perturb.domains.disk import channel
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.polynomial import PolynomialChannel, Resolution, balanced, balancing_tilt
from perturb.domains.swimmer import Swimmer
from perturb.linalg.pencil import Balls, Pencil
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count
from perturb.support.limits import MAX_PRECISE_UNKNOWNS, MAX_UNTRUNCATED_DIGITS
from perturb.support.precision import to_ball

CONFIRMING = 2  # digits beyond those asked for, to which two resolutions must agree
_HARMLESS_EFOLDS = 8  # that the plain basis may lose to rounding, before the costlier tilted one is used
_SLOW_WAVENUMBER = 15  # that a real tilt resolves at less cost than a complex one removes it


def checked_digits(digits: Any, cutoffs: Cutoffs | None) -> int:
    """A validated number of digits."""
    digits = digit_count(digits)
    if cutoffs is None and digits > MAX_UNTRUNCATED_DIGITS:
        raise InputError(
            "digits", f"is past the limit of {MAX_UNTRUNCATED_DIGITS} without cutoffs; got {digits}"
        )
    return digits


def tilt_for(model: Swimmer, pe: float) -> Any:
    """The tilt of the basis that keeps eigenvalues near this Pe well conditioned; 0 if they are already."""
    tilt = balancing_tilt(model, sympy.Rational(f"{pe:.6g}"))
    return sympy.Rational(f"{float(tilt):.6g}") if 2 * abs(tilt) > _HARMLESS_EFOLDS else sympy.S.Zero


def first_degree(j: int, pe: complex, eigenvalue: complex) -> int:
    """A degree that resolves an eigenfunction to several digits: its wave number, and a margin."""
    return math.ceil(12 + max(1.2 * math.sqrt(abs(eigenvalue)) - abs(j), 0) + 0.3 * abs(pe))


def basis_for(model: Swimmer, j: int, pe: complex, eigenvalue: complex) -> tuple[int, Any]:
    """The degree and the tilt with which to begin near a point.

    Far off the real axis the tilt is complex, and takes the fast oscillation out of the eigenfunction.
    """
    imaginary = tilt_for(model, pe.imag)
    if abs(imaginary) < _SLOW_WAVENUMBER:
        return first_degree(j, pe, eigenvalue), tilt_for(model, pe.real)
    tilt = tilt_for(model, pe.real) + sympy.I * imaginary
    t = complex(tilt)
    return first_degree(j, pe - 2 * t, eigenvalue - t * (pe - t)), tilt


def next_degree(history: list[tuple[int, float]], degree: int, digits: int) -> int:
    """The degree expected to give the digits, from the digits measured at earlier degrees.

    Once this degree is expected to give them, a small step is enough to confirm it.
    """
    least = degree + max(6, degree // 8)
    if not history:
        return least
    (before, had), (last, has) = [(0, 0.0), *history][-2:]
    rate = (has - had) / (last - before)
    needed = last + (digits + CONFIRMING + 1 - has) / rate if rate > 0 else math.inf
    return max(least, math.ceil(min(needed, 1.7 * degree)))


def places(old: Channel, new: Channel) -> np.ndarray:
    """Where the functions of a coarser basis lie in a finer one."""
    index = {mode: k for k, mode in enumerate(new.modes)}
    return np.array([index[mode] for mode in old.modes])


@dataclass(frozen=True)
class Sector:
    """A channel, or one parity of it, truncated by ``cutoffs`` or else at any polynomial degree."""

    model: Swimmer
    j: int
    parity: int | None
    cutoffs: Cutoffs | None
    degree: int = 0  # where `pencils` starts
    tilt: Any = 0

    @property
    def basis(self) -> str:
        name = "the Bessel modes (n, l)" if self.cutoffs else "the polynomials (n, l)"
        mirror = {None: "", 1: ", each l > 0 plus its mirror image", -1: ", each minus its mirror image"}
        return name + mirror[self.parity] + (f", times exp(t u·r) with t = {self.tilt}" if self.tilt else "")

    def size(self, degree: int) -> int:
        """About the number of polynomials of this degree."""
        return Resolution.around(self.j, degree).size // (1 if self.parity is None else 2)

    def at(self, degree: int) -> tuple[Channel, Pencil]:
        """The basis of this degree and its pencil."""
        if self.cutoffs is None and self.size(degree) > MAX_PRECISE_UNKNOWNS:
            raise AccuracyError(
                f"the digits are not confirmed within the limit of {MAX_PRECISE_UNKNOWNS} basis functions"
            )
        basis = channel(self.model, self.j, self.cutoffs or Resolution.around(self.j, degree), self.parity)
        if isinstance(basis, PolynomialChannel) and self.tilt:
            return basis, _tilted(basis, self.tilt)
        return basis, basis.pencil

    def pencils(self) -> Iterator[tuple[Pencil, list[tuple[int, int]]]]:
        degree = self.degree
        while True:
            basis, pencil = self.at(degree)
            if self.cutoffs is not None:
                yield from repeat((pencil, basis.modes))
            yield pencil, basis.modes
            degree += max(8, degree // 3)


def _tilted(basis: PolynomialChannel, tilt: Any) -> Pencil:
    """`balanced` for every Pe at once: at a fixed tilt, Pe enters its ``a0`` only as ``Pe tilt mass``."""
    if tilt.is_real:
        terms = [(balanced(basis, 0, tilt), sympy.S.One)]
    else:
        # `balanced` takes real tilts, but it is quadratic in the tilt, so three of them give any other.
        node = sympy.Integer(math.ceil(abs(complex(tilt))))
        s = tilt / node
        weights = {-1: s * (s - 1) / 2, 0: 1 - s**2, 1: s * (s + 1) / 2}
        terms = [(balanced(basis, 0, k * node), sympy.expand(weight)) for k, weight in weights.items()]
    at_rest, number = terms[0][0], float if tilt.is_real else complex

    def enclose() -> Balls:
        parts = [(*pencil.enclose(), weight) for pencil, weight in terms]
        a0 = reduce(add, (a0 if weight == 1 else a0 * to_ball(weight) for a0, _, _, weight in parts))
        _, a1, mass, _ = parts[0]
        return a0, a1 + mass * to_ball(tilt), mass

    a0 = reduce(add, (pencil.a0 * number(weight) for pencil, weight in terms))
    return Pencil(a0, at_rest.a1 + number(tilt) * at_rest.mass, at_rest.mass, enclose)
