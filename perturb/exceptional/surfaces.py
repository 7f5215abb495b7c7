"""A sector as a pencil in two parameters: Pe, and one of the problem's own."""

from dataclasses import replace

from perturb.exceptional.continuation import Surface
from perturb.exceptional.point import ExceptionalPoint
from perturb.exceptional.source import SectorSource
from perturb.problem import Problem, Sector
from perturb.support.errors import InputError
from perturb.support.types import Array

_FAR = 2**20


def moving_sector(problem: Problem, j: int, point: ExceptionalPoint, name: str) -> Sector:
    """The sector that holds the point at every value of the parameter, which may lose a symmetry."""
    if name not in problem.affine:
        raise InputError(name, "is not a parameter in which an exceptional point can be followed")
    sector = Sector(j, point.parity)
    return sector if sector in problem.replace(**{name: _FAR}).sectors(j) else Sector(j)


def surface(problem: Problem, sector: Sector, name: str, point: Array, extra: int) -> Surface:
    """The pencil near a point (eigenvalue, Pe, parameter), so many degrees beyond the first guess."""
    eigenvalue, pe, value = point
    source = SectorSource.near(problem.replace(**{name: abs(value.real)}), sector, pe, eigenvalue).finer(
        extra
    )
    # Far apart, so that their difference loses nothing to rounding.
    zero, far = (replace(source, problem=problem.replace(**{name: q})).channel().pencil for q in (0, _FAR))
    return Surface(zero.a0, zero.a1, (far.a0 - zero.a0) / _FAR, zero.mass)
