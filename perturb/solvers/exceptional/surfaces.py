"""A sector as a pencil in two parameters: Pe, and one of the problem's own."""

from collections.abc import Sequence

from perturb.linalg.pencil import Pencil
from perturb.solvers.exceptional.continuation import Surface
from perturb.solvers.problem import Basis, Problem
from perturb.solvers.protocols import FAR, Affine, TwoParameters
from perturb.solvers.source import Source
from perturb.support.errors import InputError
from perturb.support.types import Array


def moving_sector(problem: Problem, sector: Problem, name: str) -> Affine:
    """The sector, or the whole problem if it is a sector only at special values of the named parameter."""
    if not (isinstance(problem, Affine) and isinstance(sector, Affine) and name in problem.affine):
        raise InputError(name, "is not a parameter in which an exceptional point can be followed")
    stays_apart = sector.replace(**{name: FAR}) in problem.replace(**{name: FAR}).sectors()
    return sector if stays_apart else problem


def surface_source(sector: TwoParameters, name: str, point: Sequence[complex]) -> Source:
    """Conditioned and resolved near a point (eigenvalue, p, parameter)."""
    eigenvalue, p, value = point
    return Source.near(sector.near(name, value), p, eigenvalue)


def two_parameter_pencil(source: Source, name: str) -> tuple[Basis, Pencil]:
    """See `TwoParameters.in_two_parameters`."""
    assert isinstance(source.problem, TwoParameters)
    source.require_size()
    return source.problem.in_two_parameters(name, source.level)


def surface(sector: Affine, name: str, point: Array, extra: int) -> Surface:
    """``a0 + p a1 + q a2`` in float64 near a point, so many degrees beyond the first guess."""
    _, pencil = two_parameter_pencil(surface_source(sector, name, point.tolist()).finer(extra), name)
    a0, a1, a2 = pencil.terms
    return Surface(a0, a1, a2, pencil.mass)
