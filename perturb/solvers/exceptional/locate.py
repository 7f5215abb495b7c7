"""One exceptional point of a problem, from a guess."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from perturb.solvers.convergence import confirm_digits
from perturb.solvers.exceptional.approach import Guess, approach, describe, nearest
from perturb.solvers.exceptional.certificate import OperatorCertificate, require_certifiable
from perturb.solvers.exceptional.errors import CrossingError, NoConvergenceError
from perturb.solvers.exceptional.point import ExceptionalPoint, as_point, certified
from perturb.solvers.exceptional.refine import Refined, polish
from perturb.solvers.exceptional.source import SectorSource
from perturb.solvers.problem import WHOLE, Channel, Level, Problem, Sector
from perturb.solvers.proof.bounds import InequalityError
from perturb.solvers.proof.theorem import certify, require_infinite
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support import margins
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import require_range
from perturb.support.limits import MAX_PE, MAX_SPECTRUM_UNKNOWNS
from perturb.support.types import Complex


def require_provable(problem: Problem) -> None:
    """Refuse a certificate that is out of reach, before the work."""
    if problem.cutoffs is None:
        require_infinite(problem, problem.sectors(0)[0])
    else:
        require_certifiable(problem.cutoffs.size)


def certified_in(problem: Problem, j: int, point: ExceptionalPoint) -> ExceptionalPoint:
    """The point with its certificate: for the whole of a truncated channel, else for the point's sector."""
    if problem.cutoffs is not None:
        return certified(point, problem.discretize(Sector(j), WHOLE).pencil)
    sector = next(sector for sector in problem.sectors(j) if sector.parity == point.parity)
    try:
        (pe, rate), proof = certify(problem, sector, [point.pe, point.eigenvalue], point.digits)
    except InequalityError as error:
        where = describe(complex(point.pe), complex(point.eigenvalue))
        raise AccuracyError(f"the point at {where} could not be certified: {error}") from None
    return replace(
        point, certificate=OperatorCertificate(pe.centre, rate.centre, pe.radius, rate.radius, proof)
    )


def exceptional_point(
    problem: Problem, sectors: Sequence[Sector], pe: Complex, eigenvalue: Complex, digits: int
) -> ExceptionalPoint:
    """The point nearest to the guess in any of the sectors. See `Disk.exceptional_point`."""
    guess, digits = Guess.of(pe, eigenvalue, "pe"), checked_digits(digits, problem)
    require_range(abs(complex(guess.p)), "pe", 0, MAX_PE)
    possible = [sector for sector in sectors if not problem.only_crossings(sector)]
    if sectors and not possible:
        raise CrossingError(f"{problem.only_crossings(sectors[0])}: there is no exceptional point")

    candidates = []
    for sector in possible:
        source = SectorSource.near(problem, sector, complex(guess.p), guess.eigenvalue)
        if problem.cutoffs is None and source.size > MAX_SPECTRUM_UNKNOWNS:
            raise InputError(
                "j" if abs(sector.j) > source.level.degree else "eigenvalue",
                f"resolving this guess is past the limit of {MAX_SPECTRUM_UNKNOWNS} basis functions",
            )
        channel = source.channel()
        candidates += [(meeting, source, channel) for meeting in approach(channel.pencil, guess)]
    best = nearest([candidate[0] for candidate in candidates], guess)
    _, source, channel = next(candidate for candidate in candidates if candidate[0] is best)

    refined = polish(channel.pencil, best, digits)
    if problem.cutoffs is None:
        refined = _confirmed(source, channel, refined)
    return as_point(refined, source, source.sector.parity)


def _confirmed(source: SectorSource, first: Channel, rough: Refined) -> Refined:
    """Raise the resolution until two in a row agree. An artefact moves on, or shrinks to a crossing."""
    State = tuple[Channel, Refined]
    wanted, reached = max(rough.digits + margins.CONFIRMING_DIGITS, 6), [0.0]

    def run(level: Level, last: State | None) -> State:
        if last is None:
            return first, rough
        channel, meeting = source.problem.discretize(source.sector, level), last[1].pair
        pair = meeting.pair.embedded(channel.embed(last[0]), channel.size)
        return channel, polish(channel.pencil, replace(meeting, pair=pair), rough.digits)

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
        found = confirm_digits(source.problem, source.sector, source.level, run, shared, wanted, is_closing)
        if found.agreed:
            return found.fine[1]
    raise NoConvergenceError(
        f"the refinement did not converge as the resolution grew ({int(max(reached))} digits reached): "
        f"the point near {rough.pair.guess} seems to be an artefact of the truncation"
    )
