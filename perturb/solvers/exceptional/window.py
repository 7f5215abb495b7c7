"""All exceptional points of a problem in a window of the parameter and of the eigenvalue."""

from dataclasses import replace

from perturb.solvers.exceptional.locate import certified, require_provable
from perturb.solvers.exceptional.matrix_search import search_matrices
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.resolved_search import search_resolved
from perturb.solvers.exceptional.search import LEAST_DIGITS, ExceptionalPoints, Failure, complete, ordered
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.problem import Problem
from perturb.solvers.spectrum.refined import checked_digits


def exceptional_points(
    problem: Problem, window: Window, digits: int, *, certify: bool = False, title: str
) -> ExceptionalPoints:
    """Survey each sector in float64, and refine what is seen. ``title`` says what was searched."""
    digits = checked_digits(digits, problem)
    if certify:
        require_provable(problem)
    points: list[ExceptionalPoint] = []
    failures: list[Failure] = []
    for sector in problem.sectors():
        if isinstance(sector, MatrixProblem):
            found, failed = search_matrices(sector.entries, window, max(digits, LEAST_DIGITS))
        else:
            found, failed = search_resolved(sector, window, max(digits, LEAST_DIGITS))
        points += found
        failures += failed
    result = complete(ordered(points, digits, title), failures)
    return replace(result, points=tuple(certified(problem, x) for x in result)) if certify else result
