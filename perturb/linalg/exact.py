"""A user's own pencil, with its entries exact."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from flint import acb, arb, ctx

from perturb.linalg.balance import balancing_exponents, nearby_sizes, rescaled
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.factors import Factors, combination
from perturb.linalg.mass import Exponents, equilibration, scaled, with_constant_mass
from perturb.linalg.pencil import BallMatrix, Balls, Pencil
from perturb.linalg.shake import shaken_entries
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_fraction
from perturb.support.types import Array

_SPARE = 30  # digits beyond the range of the entries, in which a conditioner is found and applied


@dataclass(frozen=True, eq=False)
class ExactPencil:
    """A pencil's matrices with their exact entries. Unlike a `Pencil`, it pickles.

    Attributes
    ----------
    rows : int
        Those of the user's matrices. A mass that depends on p adds further ones.
    units : array, optional
        The user's unknowns are ours times 2 to these powers.
    exponents : array, optional
        A similarity from `balancing_exponents`, which scales the floats and the balls.
    conditioner : ExactMatrix, optional
        Multiplies all matrices from the left after that, which changes no eigenvalue and no eigenvector.
    is_shaken : bool
        The balls of rounded entries are moved by a few units of their last digit.
    """

    terms: tuple[ExactMatrix, ...]
    factors: Factors
    mass: ExactMatrix | None
    rows: int
    units: Exponents | None = None
    exponents: Exponents | None = None
    conditioner: ExactMatrix | None = None
    is_shaken: bool = False

    @property
    def size(self) -> int:
        return self.terms[0].size

    @property
    def matrices(self) -> tuple[ExactMatrix, ...]:
        """The terms, and the mass if there is one."""
        return self.terms if self.mass is None else (*self.terms, self.mass)

    @property
    def rounding(self) -> float:
        """How well the entries are known, relative to their size; 0 if they are exact."""
        return max(matrix.rounding for matrix in self.matrices)

    @cached_property
    def decades(self) -> int:
        """How many digits lie between the largest entry and the finest detail of any."""
        ranges = [matrix.bit_range for matrix in self.matrices if matrix.entries]
        largest = max((high for high, _ in ranges), default=0)
        finest = min((low for _, low in ranges), default=0)
        return math.ceil(max(largest - finest, 0) * math.log10(2))

    def enclose(self) -> Balls:
        balls = [_enclose(matrix) for matrix in self.matrices]
        if self.is_shaken:
            balls = [shaken_entries(x, self.matrices[k], seed=k) for k, x in enumerate(balls)]
        if self.mass is None:
            balls.append(BallMatrix.identity(self.size))
        if self.conditioner is None:
            return self._scaled(balls)
        conditioner = _enclose(self.conditioner).to_flint()
        return tuple(BallMatrix.from_flint(conditioner * x.to_flint()) for x in self._scaled(balls))

    def pencil(self) -> Pencil:
        if self.conditioner is not None:
            with working_digits(self.decades + _SPARE):
                *terms, mass = (matrix.to_sparse() for matrix in self.enclose())
            return Pencil(tuple(terms), mass, self._enclose_past_cancellation, self.factors)
        mass = scipy.sparse.eye_array(self.size, format="csc") if self.mass is None else self.mass.floats
        *terms, mass = self._scaled([*(term.floats for term in self.terms), mass])
        return Pencil(tuple(terms), mass, self.enclose, self.factors)

    def _enclose_past_cancellation(self) -> Balls:
        with working_digits(ctx.dps + self.decades):
            return self.enclose()

    def _scaled(self, matrices: list[Any]) -> tuple[Any, ...]:
        return tuple(matrices if self.exponents is None else (rescaled(x, self.exponents) for x in matrices))

    def balanced(self, p: complex) -> tuple[ExactPencil, Pencil]:
        """Scaled to be as normal as can be near this p, and its pencil."""
        plain = replace(self, exponents=None, conditioner=None).pencil()
        exponents = balancing_exponents(nearby_sizes(plain.factors, plain.terms, p))
        source = replace(self, exponents=exponents, conditioner=None)
        return source, plain if exponents is None else source.pencil()

    def conditioned(self, p: float, scale: float) -> ExactPencil:
        """Multiplied by ``scale (A(p) + scale mass)^-1``, so that float64 sees eigenvalues of this size.

        Far larger ones, as a penalty makes, move from the terms into small entries of the mass.
        """
        with working_digits(self.decades + _SPARE):
            *terms, mass = replace(self, conditioner=None).enclose()
            shifted = (combination(self.factors(arb(p), 0)[0], terms) + mass * arb(scale)).to_flint().mid()
            identity = type(shifted)(self.size, self.size, 1)
            inverse = shifted.solve(identity, algorithm="approx") * arb(scale)
        values = enumerate(map(acb, inverse.entries()))
        entries = {divmod(k, self.size): (to_fraction(z.real), to_fraction(z.imag)) for k, z in values}
        return replace(self, conditioner=ExactMatrix(self.size, entries))

    def shaken(self, pencil: Pencil) -> Pencil:
        """This source's pencil once more, with its rounded entries moved as `linalg.rounding` explains."""
        enclose = replace(self, is_shaken=True)._enclose_past_cancellation
        return Pencil(pencil.terms, pencil.mass, enclose, self.factors)

    def unscaled(self, vectors: Array) -> Array:
        """Columns of balls in the user's own rows and units."""
        for powers in (self.exponents, self.units):
            if powers is not None:
                vectors = vectors * np.array([[arb((1, power))] for power in powers.tolist()], object)
        return vectors[: self.rows]


def require_size(matrices: Mapping[str, ExactMatrix], size: int) -> None:
    for name, matrix in matrices.items():
        if matrix.size != size:
            raise InputError(name, f"has {matrix.size} rows, but the first matrix has {size}")


def with_mass(terms: Sequence[ExactMatrix], factors: Factors, masses: Sequence[ExactMatrix]) -> ExactPencil:
    """The pencil of these terms and masses, each times its factor. With a mass, the first factor is 1."""
    rows = terms[0].size
    if not masses:
        return ExactPencil(tuple(terms), factors, None, rows)
    for matrix in masses:
        require_size({"mass": matrix}, rows)
    if not any(matrix.entries for matrix in masses):
        raise InputError("mass", "is zero, so no eigenvalue is finite")
    # Equilibrated first, so that the unknowns which a varying mass adds are of the size of the others.
    places = {place: entry for matrix in masses[::-1] for place, entry in matrix.entries.items()}
    units = None
    if (shifts := equilibration(ExactMatrix(rows, places))) is not None:
        terms = [scaled(matrix, *shifts) for matrix in terms]
        masses = [scaled(matrix, *shifts) for matrix in masses]
        _, units = shifts
    empty = ExactMatrix(rows, {})
    terms = [*terms] + [empty] * (len(masses) - len(terms))
    masses = [*masses] + [empty] * (len(terms) - len(masses))
    terms, mass = with_constant_mass(terms, masses)
    if units is not None:
        units = np.pad(units, (0, mass.size - rows))
    return ExactPencil(tuple(terms), factors, mass, rows, units)


def _enclose(matrix: ExactMatrix) -> BallMatrix:
    rows, cols, values = matrix.listed(lambda z: acb(_ball(z[0]), _ball(z[1])) if z[1] else _ball(z[0]))
    return BallMatrix(matrix.size, rows, cols, np.fromiter(values, dtype=object))


def _ball(part: Any) -> Any:
    if isinstance(part, Fraction):
        return arb(part.numerator) / part.denominator
    try:
        return to_ball(part).real
    except InputError:
        # A constant such as tan(1) has sympy's value but no proved enclosure, so its radius is infinite.
        return arb(to_ball(part.evalf(ctx.dps + 10)), np.inf)
