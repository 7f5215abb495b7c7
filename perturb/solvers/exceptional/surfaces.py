"""A sector as a pencil in two parameters: Pe, and one of the problem's own."""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from flint import arb

from perturb.linalg.factors import Analytic
from perturb.linalg.pencil import Balls, Pencil
from perturb.solvers.exceptional.continuation import Surface
from perturb.solvers.exceptional.source import SectorSource
from perturb.solvers.problem import Channel, Problem, Sector
from perturb.support.errors import InputError
from perturb.support.types import Array

_FAR = 2**20


def moving_sector(problem: Problem, j: int, parity: int | None, name: str) -> Sector:
    """The sector that holds a point at every value of the parameter, which may lose a symmetry."""
    if name not in problem.affine:
        raise InputError(name, "is not a parameter in which an exceptional point can be followed")
    kept = ((sector.j, sector.parity) for sector in problem.replace(**{name: _FAR}).sectors(j))
    return Sector(j, parity if (j, parity) in kept else None)


def surface_source(problem: Problem, sector: Sector, name: str, point: Sequence[complex]) -> SectorSource:
    """Conditioned and resolved near a point (eigenvalue, Pe, parameter)."""
    eigenvalue, pe, value = point
    return SectorSource.near(problem.replace(**{name: abs(value.real)}), sector, pe, eigenvalue)


def two_parameter_pencil(
    source: SectorSource, name: str, symbols: Sequence[sympy.Symbol]
) -> tuple[Channel, Pencil]:
    """``a0 + p a1 + q a2``, where q is the named parameter, and the channel that labels its rows."""
    # Far apart, so that their difference loses nothing to rounding.
    zero, far = (replace(source, problem=source.problem.replace(**{name: q})).channel() for q in (0, _FAR))

    def enclose() -> Balls:
        a0, a1, mass = zero.pencil.balls()
        return a0, a1, (far.pencil.balls()[0] - a0) * (1 / arb(_FAR)), mass

    terms = (*zero.pencil.terms, (far.pencil.a0 - zero.pencil.a0) / _FAR)
    return zero, Pencil(terms, zero.pencil.mass, enclose, Analytic((sympy.S.One, *symbols), symbols[0]))


def surface(problem: Problem, sector: Sector, name: str, point: Array, extra: int) -> Surface:
    """The same in float64 near a point, so many degrees beyond the first guess."""
    source = surface_source(problem, sector, name, point.tolist()).finer(extra)
    pencil = two_parameter_pencil(source, name, sympy.symbols("p q"))[1]
    return Surface(pencil.a0, pencil.a1, pencil.terms[2], pencil.mass)
