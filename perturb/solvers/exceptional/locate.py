"""One exceptional point of a problem, from a guess."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from perturb.solvers.convergence import confirm_digits
from perturb.solvers.exceptional.approach import Guess, approach, describe, nearest, short_text
from perturb.solvers.exceptional.certificate import OperatorCertificate, certify_matrix, require_certifiable
from perturb.solvers.exceptional.crowd_guess import in_crowd
from perturb.solvers.exceptional.doubt import lone_pair, reading_of
from perturb.solvers.exceptional.errors import CrossingError, NoConvergenceError
from perturb.solvers.exceptional.group import Reading
from perturb.solvers.exceptional.point import ExceptionalPoint, as_point
from perturb.solvers.exceptional.refine import Refined, polish
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.problem import WHOLE, Basis, Level, Problem
from perturb.solvers.proof.bounds import InequalityError
from perturb.solvers.proof.theorem import certify, require_infinite
from perturb.solvers.protocols import bounds_of
from perturb.solvers.source import Source
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support import margins
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import require_range
from perturb.support.types import Complex


def require_provable(problem: Problem) -> None:
    """Refuse a certificate that is out of reach, before the work."""
    if problem.is_finite:
        require_certifiable(problem.size(WHOLE))
    else:
        require_infinite(problem.sectors()[0])


def certified(problem: Problem, point: ExceptionalPoint) -> ExceptionalPoint:
    """The point with its certificate: for the whole of a finite problem, else for the point's sector."""
    if point.source is None:
        raise AccuracyError(
            f"{point!r} cannot be certified: the proof is for a pair that no other eigenvalue joins"
        )
    if problem.is_finite:
        # A problem that does not split is proved under the conditioner that found the point.
        basis = point.source.basis() if problem.sectors() == [problem] else problem.discretize(WHOLE)
        return replace(
            point, certificate=certify_matrix(basis.pencil, point.pe, point.eigenvalue, point.digits)
        )
    try:
        (p, rate), proof = certify(point.source.sector, [point.pe, point.eigenvalue], point.digits)
    except InequalityError as error:
        where = describe(complex(point.pe), complex(point.eigenvalue))
        raise AccuracyError(f"the point at {where} could not be certified: {error}") from None
    return replace(
        point, certificate=OperatorCertificate(p.centre, rate.centre, p.radius, rate.radius, proof)
    )


def exceptional_point(
    sectors: Sequence[Problem], p: Complex, eigenvalue: Complex, digits: int
) -> ExceptionalPoint:
    """The point nearest to the guess in any of these sectors. A pair, being far faster, is tried first."""
    name = sectors[0].parameter
    guess, digits = Guess.of(p, eigenvalue, name), checked_digits(digits, sectors[0])
    require_range(abs(complex(guess.p)), name, 0, bounds_of(sectors[0]).largest_p)
    possible = [sector for sector in sectors if not bounds_of(sector).only_crossings()]
    if not possible:
        raise CrossingError(f"{bounds_of(sectors[0]).only_crossings()}: there is no exceptional point")
    trials = [_Trial.near(sector, guess) for sector in possible]
    try:
        return _of_pair(trials, guess, digits)
    except NoConvergenceError as error:
        # Only a user's matrices hide symmetries, through which more than two eigenvalues can meet.
        for trial in (x for x in trials if isinstance(x.source.problem, MatrixProblem)):
            if (found := in_crowd(trial.reading, guess, digits)) is not None:
                return as_point(found, trial.source)
        raise NoConvergenceError(str(error)) from None


@dataclass(frozen=True)
class _Trial:
    """A sector at its first level near a guess."""

    source: Source
    basis: Basis
    reading: Reading

    @classmethod
    def near(cls, sector: Problem, guess: Guess) -> _Trial:
        p = complex(guess.p)
        source = Source.near(sector, p, guess.eigenvalue)
        source.require_first_size()
        basis = source.basis()
        if not np.isfinite(basis.pencil.factors(p, 0)[0]).all():
            raise InputError(sector.parameter, f"is a singular point of the matrix; got {short_text(p)}")
        if isinstance(source.problem, MatrixProblem):
            return cls(source, basis, reading_of(source.problem.entries, basis.pencil))
        return cls(source, basis, Reading(basis.pencil))


def _of_pair(trials: list[_Trial], guess: Guess, digits: int) -> ExceptionalPoint:
    """Approach in float64 in each sector, and refine the meeting that is nearest of all."""
    meetings = [(meeting, trial) for trial in trials for meeting in approach(trial.basis.pencil, guess)]
    best = nearest([meeting for meeting, _ in meetings], guess)
    trial = next(trial for meeting, trial in meetings if meeting is best)
    refined = lone_pair(trial.reading, best, digits)
    if not trial.source.problem.is_finite:
        refined = _confirmed(trial.source, trial.basis, refined)
    return as_point(refined, trial.source)


def _confirmed(source: Source, first: Basis, rough: Refined) -> Refined:
    """Raise the resolution until two in a row agree. An artefact moves on, or shrinks to a crossing."""
    State = tuple[Basis, Refined]
    wanted, reached = max(rough.digits + margins.CONFIRMING_DIGITS, 6), [0.0]

    def run(level: Level, last: State | None) -> State:
        if last is None:
            return first, rough
        basis, meeting = source.problem.discretize(level), last[1].pair
        pair = meeting.pair.embedded(basis.embed(last[0]), basis.size)
        return basis, polish(basis.pencil, replace(meeting, pair=pair), rough.digits)

    def shared(coarse: State, fine: State) -> float:
        old, new = coarse[1], fine[1]
        # The distance to the discriminant's next zero must have settled too.
        is_settled = abs(new.separation - old.separation) < 0.01 + max(new.separation, 0)
        reached.append(min(old.shared_digits(new), wanted if is_settled else wanted - 0.1))
        return reached[-1]

    def is_closing(coarse: State, fine: State) -> bool:
        """On a crossing, or on a very close twin."""
        return fine[1].separation < coarse[1].separation - 1

    with suppress(NoConvergenceError):
        found = confirm_digits(source.problem, source.level, run, shared, wanted, is_moving=is_closing)
        if found.agreed:
            return found.fine[1]
    raise NoConvergenceError(
        f"the refinement did not converge as the resolution grew ({int(max(reached))} digits reached): "
        f"the point near {rough.pair.guess} seems to be an artefact of the truncation"
    )
